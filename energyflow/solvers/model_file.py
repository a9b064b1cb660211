"""Reads an LP or MPS file with HiGHS, and refuses whatever HiGHS would pass over."""

from __future__ import annotations

import math
import re
import tempfile
import zlib
from pathlib import Path
from typing import Any

import highspy

from energyflow import limits
from energyflow.errors import Origin
from energyflow.files.sources import Sources, decode
from energyflow.graph.reduction import Column, Milp, unused
from energyflow.solvers.export import FORMATS

_KINDS = highspy.HighsVarType
_ONLY_LINEAR = "Only linear rows and a linear objective can be imported."
# Warnings by which nothing is lost, or that only count those before them.
_HARMLESS = re.compile(r"with spaces|are summed|section: ignored \d|inconsistent bounds")


def read_model(name: str, caller: Origin, sources: Sources) -> tuple[Milp, list[str]]:
    """The model, and warnings of places where readers differ."""
    file, path = Origin(name), Path(re.sub(r"(?i)\.gz$", "", name))
    if path.suffix.lower() not in FORMATS:
        raise file.error(
            "a model is read from an .lp or .mps file, which may be gzipped. Give its name such an ending."
        )
    text = decode(_unzipped(sources.read(name, Origin(folder=caller.folder), limits.SCENARIO_BYTES)[1], file))
    is_mps = path.suffix.lower() == ".mps"
    if is_mps:
        # HiGHS takes MAXIMIZE for a minimum unless it has a line of its own.
        text = re.sub(r"(?im)^OBJSENSE[ \t]+(MAX|MIN)\w*", lambda match: f"OBJSENSE\n    {match[1].upper()}", text)
        # It also takes a line of data that begins with one of these words for a heading, and drops what follows.
        if clash := re.search(
            r"(?im)^[ \t]+(name|objsense|objname|qcmatrix|[qc]section)[ \t]+\S+[ \t]+[-+.\d]\S*[ \t\r\n]",
            text.partition("\nROWS")[2],
        ):
            raise file.error(f"the name '{clash[1]}' is a keyword of the format. Rename it.")
    highs, notes = _parsed(text, path.suffix.lower(), file)
    if highs.getModel().hessian_.dim_:
        raise file.error(f"its objective is quadratic. {_ONLY_LINEAR}")
    milp = _as_milp(highs.getLp(), path.stem, file)
    notes += _check_numbers(milp, file) + (_check_mps(text, milp, file) if is_mps else [])
    return milp, [file.says(note) for note in notes]


def _unzipped(content: bytes, file: Origin) -> bytes:
    if not content.startswith(b"\x1f\x8b"):
        return content
    stream = zlib.decompressobj(wbits=31)
    try:
        content = stream.decompress(content, limits.SCENARIO_BYTES)
    except zlib.error:
        raise file.error("is a damaged gzip file. Get it again.") from None
    if not stream.eof:
        raise file.error(f"is cut short, or unpacks to over {limits.SCENARIO_BYTES // 10**6} MB. Check the file.")
    return content


def _parsed(text: str, suffix: str, file: Origin) -> tuple[Any, list[str]]:
    highs: Any = highspy.Highs()
    log: list[str] = []
    highs.setOptionValue("log_to_console", False)
    highs.cbLogging.subscribe(lambda event: log.append(event.message))
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, f"model{suffix}")
        copy.write_text(text.replace("\r\n", "\n") + "\n", encoding="utf-8")
        try:
            failed = highs.readModel(str(copy)) == highspy.HighsStatus.kError
        except UnicodeDecodeError:  # its message quoted half a character
            failed = True
    complaints = [each for each in log if each.startswith(("ERROR", "WARNING"))]
    notes = []
    if failed:
        errors = [each for each in complaints if each.startswith("ERROR") and folder not in each.splitlines()[0]]
        raise _refusal(
            ([each for each in complaints if "with spaces" in each] or errors or [""])[0], text, suffix, file
        )
    for complaint in complaints:
        if "at/below tolerance" in complaint:
            notes.append("coefficients of 1e-9 or less in size are left out, as HiGHS leaves them out.")
        elif not _HARMLESS.search(complaint):
            raise _refusal(complaint, text, suffix, file)
    return highs, notes


def _refusal(complaint: str, text: str, suffix: str, file: Origin) -> Exception:
    said = complaint.partition("\n")[0].partition(":")[2].strip()[:300] or "HiGHS cannot read it"
    line = re.search(r"--> .*:(\d+):\d+", complaint)
    place = Origin(file.file, int(line[1]) if line else 0)
    if feature := re.search(r"SOS|(?i:quadratic|indicator)", said if re.search("support|cannot parse", said) else ""):
        kind = "SOS" if feature[0] == "SOS" else feature[0].lower()
        return place.error(f"holds {kind} constraints. {_ONLY_LINEAR} Write them with binaries, or remove them.")
    if suffix == ".mps" and not re.search(r"(?im)^\s*ENDATA", text):
        return place.error("has no ENDATA line, so it is cut short or is no MPS file. Check the file.")
    if unknown := re.match(r'Line "(.*)" of (\w+) section interprets', said):
        said = f"the line '{unknown[1]}' under {unknown[2]} names no known row, or the file is not in fixed columns"
    said = re.sub(r": ignored$", "", said).replace("is ignored", "would be lost")
    return place.error(f"is not a valid {suffix[1:].upper()} file: {said}. Mend it, or write it again.")


def _as_milp(lp: Any, name: str, file: Origin) -> Milp:
    if not lp.num_col_:
        raise file.error("has no variables, so there is nothing to import. Check the file.")
    rows: dict[str, tuple[float, float]] = {}
    for number, (row, lower, upper) in enumerate(zip(lp.row_names_, lp.row_lower_, lp.row_upper_, strict=True), 1):
        rows[unused(f"row{number}" if row.startswith("HiGHS_R") else row, rows)] = (lower, upper)
    row_names, matrix, columns = list(rows), lp.a_matrix_, {}
    starts, indices, values = matrix.start_, matrix.index_, matrix.value_
    kinds = lp.integrality_ or [_KINDS.kContinuous] * lp.num_col_
    each_column = zip(lp.col_names_, lp.col_cost_, lp.col_lower_, lp.col_upper_, kinds, strict=True)
    for number, (column, cost, lower, upper, kind) in enumerate(each_column):
        entries = {row_names[indices[k]]: values[k] for k in range(starts[number], starts[number + 1])}
        columns[column] = Column(
            float(cost), lower, upper, kind in (_KINDS.kInteger, _KINDS.kSemiInteger), entries,
            may_be_zero=kind in (_KINDS.kSemiContinuous, _KINDS.kSemiInteger),
        )  # fmt: skip
    return Milp(name, columns, rows, lp.offset_, maximize=lp.sense_ == highspy.ObjSense.kMaximize)


def _check_numbers(milp: Milp, file: Origin) -> list[str]:
    notes = []

    def sides(name: str, lower: float, upper: float) -> tuple[float, float]:
        if not (lower < limits.LARGEST_NUMBER and upper > -limits.LARGEST_NUMBER):
            raise file.error(f"'{name}' must lie between {lower:g} and {upper:g}, which no solver can hold. Scale it.")
        if any(limits.LARGEST_NUMBER <= abs(side) < math.inf for side in (lower, upper)):
            notes.append(f"bounds of {limits.LARGEST_NUMBER:g} or more in size are taken as no bounds.")
        return (
            lower if lower > -limits.LARGEST_NUMBER else -math.inf,
            upper if upper < limits.LARGEST_NUMBER else math.inf,
        )

    milp.rows = {name: sides(name, *bounds) for name, bounds in milp.rows.items()}
    for name, column in milp.columns.items():
        column.lower, column.upper = sides(name, column.lower, column.upper)
        if not all(
            abs(each) < limits.LARGEST_NUMBER for each in (column.cost, milp.constant, *column.entries.values())
        ):
            raise file.error(f"'{name}' has a cost or coefficient that is no number below 1e15 in size. Scale it.")
        if column.may_be_zero and not column.lower <= 0 <= column.upper and math.isinf(column.upper - column.lower):
            raise file.error(f"the semi-continuous variable '{name}' has no finite bound to switch off. Give it one.")
        if column.lower > column.upper and not column.may_be_zero:
            notes.append(
                f"'{name}' must be at least {column.lower:g} and at most {column.upper:g}, so there is no solution."
            )
    return list(dict.fromkeys(notes))[:10]


def _check_mps(text: str, milp: Milp, file: Origin) -> list[str]:
    notes = []
    chosen, first = re.search(r"(?m)^OBJNAME\s+(\S+)", text), re.search(r"(?m)^\s+N\s+(\S+)", text)
    if chosen and first and chosen[1] != first[1]:
        raise file.error(f"OBJNAME chooses '{chosen[1]}', but the first N row is read. Move that row to the top.")
    if re.search(r"(?im)^\*\s*SENSE:\s*Max", text) and not milp.maximize:
        notes.append("a comment says that it maximises, but without an OBJSENSE section it is read as a minimum.")
    before, *after = re.split(r"(?m)^BOUNDS\b", text, maxsplit=1)
    declared, bounded = set(before.split()), set("".join(after).split())
    words = {name: column for name, column in milp.columns.items() if " " not in name}
    if stray := [name for name in words if name not in declared and name in bounded]:
        notes.append(f"'{stray[0]}' is under BOUNDS but not under COLUMNS. Check its name.")
    if binary := [
        name for name, column in words.items() if column.integer and column.upper == 1 and name not in bounded
    ]:
        notes.append(
            f"integer columns without bounds, such as '{binary[0]}', are read as 0 or 1. A PL bound makes one unlimited."
        )
    return notes
