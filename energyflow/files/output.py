"""Writes files whole or not at all, and never over an input."""

from __future__ import annotations

import os
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

from energyflow.errors import ScenarioError

PathLike = str | os.PathLike[str]
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def refuse_inputs(paths: Iterable[PathLike], inputs: Iterable[str]) -> None:
    """Raises if writing any of the paths would replace an input or a folder."""
    existing = [source for source in inputs if os.path.exists(source)]
    for path in paths:
        if os.path.isdir(path):
            raise ScenarioError(f"'{path}' is a folder. Give the output a file's name.")
        if os.path.exists(path) and any(os.path.samefile(path, source) for source in existing):
            raise ScenarioError(f"'{path}' is an input of this scenario. Give the output another name or folder.")


def write_files(files: Mapping[Path, str | bytes], inputs: Iterable[str] = ()) -> None:
    """Writes drafts beside all the files first, and only then moves them into place."""
    refuse_inputs(files, inputs)
    drafts: dict[Path, Path] = {}
    path = Path()
    try:
        for path, content in files.items():
            data = content.encode("utf-8", errors="replace") if isinstance(content, str) else content
            if path.exists() and not path.is_file():
                path.write_bytes(data)  # a pipe or a device must not be replaced
                continue
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path] = path.with_name(f".{uuid.uuid4().hex}.part")
            drafts[path].write_bytes(data)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise ScenarioError(f"'{path}' cannot be written: {error.strerror}. Choose another place.") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def write_file(path: PathLike, content: str | bytes, inputs: Iterable[str] = ()) -> None:
    write_files({Path(path): content}, inputs)


def as_cell(name: str) -> str:
    """A name that a spreadsheet shows as text instead of running it as a formula."""
    return f"'{name}" if name.lstrip(" ").startswith(_FORMULA_STARTS) or name.startswith("'") else name


def from_cell(cell: str) -> str:
    return cell.removeprefix("'")
