"""An explanation as text, Markdown or a LaTeX document."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable
from itertools import groupby

from energyflow.views.explain.document import Document, Formula
from energyflow.views.explain.notation import Plain, Tex, WebTex, latex_text, printable

WIDTH = 100
TEX_WIDTH = 80  # in characters of the plain formula, which is a little wider than the typeset one
_INDENT = 14
_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage{amsmath}
\usepackage[margin=2.2cm]{geometry}
\raggedright
\newcommand{\entry}[3]{\par\medskip\noindent\makebox[6em][l]{\textsl{#1}}%
  $\displaystyle#2$\par\nopagebreak\smallskip{\leftskip=6em\small #3\par}}
\newcommand{\more}[1]{$\par\noindent\hspace*{8em}$\displaystyle{}#1}
\begin{document}"""


def _lines(formula: Formula, notation: Plain, width: int) -> list[str]:
    lines: list[str] = []
    used, plain = width, Plain()
    for sign, term in formula:
        rank = 2 if sign == "-" else 0
        piece, length = f"{notation.operator(sign)} {notation.show(term, rank)}".strip(), len(plain.show(term)) + 3
        # "= 0" is never left alone on a line.
        if lines and (used + length <= width or length < 5):
            lines[-1] += f" {piece}"
            used += length
        else:
            lines.append(piece)
            used = length
    return lines


def as_text(document: Document) -> str:
    def wrapped(text: str, indent: int) -> list[str]:
        margin = " " * indent
        return textwrap.wrap(
            printable(text), WIDTH, initial_indent=margin, subsequent_indent=margin, break_on_hyphens=False
        )

    lines = [printable(document.title)]
    for section in document.sections:
        lines += ["", printable(section.title)]
        for item in section.items:
            first, *rest = _lines(item.formula, Plain(), WIDTH - _INDENT)
            lines += [f"  {item.kind:{_INDENT - 2}}{first}", *(" " * (_INDENT + 2) + line for line in rest)]
            lines += wrapped(item.sentence, _INDENT + 4)
        lines += [line for note in section.notes for line in wrapped(note, 2)]
    return "\n".join(lines) + "\n"


def as_markdown(document: Document) -> str:
    def escaped(text: str) -> str:
        text = re.sub(r"[\\`*\[\]#|~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))
        return re.sub(r"&|\$|<(?![= ])", lambda found: f"&#{ord(found[0])};", text)

    blocks = [f"# {escaped(document.title)}"]
    for section in document.sections:
        blocks.append(f"## {escaped(section.title)}")
        for item in section.items:
            lines = _lines(item.formula, WebTex(), TEX_WIDTH)
            body = (
                lines[0]
                if len(lines) == 1
                else r"\begin{aligned} & " + r" \cr & \quad ".join(lines) + r" \end{aligned}"
            )
            blocks += [f"**{item.kind.capitalize()}.** {escaped(item.sentence)}".rstrip(), f"$$\n{body}\n$$"]
        blocks += map(escaped, section.notes)
    return "\n\n".join(blocks) + "\n"


def as_latex(document: Document) -> str:
    lines = [_PREAMBLE, rf"{{\LARGE {latex_text(document.title)}\par}}"]
    for section in document.sections:
        lines += ["", rf"\subsection*{{{latex_text(section.title)}}}"]
        for kind, items in groupby(section.items, lambda item: item.kind):
            for position, item in enumerate(items):
                first, *rest = _lines(item.formula, Tex(), TEX_WIDTH)
                formula = "\n  ".join([first, *(rf"\more{{{line}}}" for line in rest)])
                lines += [rf"\entry{{{'' if position else kind}}}{{{formula}}}", f"  {{{latex_text(item.sentence)}}}"]
        lines += [rf"\par\medskip {latex_text(note)}" for note in section.notes]
    return "\n".join([*lines, r"\end{document}", ""])


WRITERS: dict[str, Callable[[Document], str]] = {"text": as_text, "markdown": as_markdown, "latex": as_latex}
