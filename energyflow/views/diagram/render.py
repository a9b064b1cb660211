"""Lays a drawing out with the Graphviz that pygraphviz bundles, and sets the legend beneath it."""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unicodedata import east_asian_width

import pygraphviz

from energyflow.views.diagram.dot import Drawing, label

POINTS = 72  # in an inch
DOTS_PER_INCH, MOST_PIXELS = 200, 6000  # of a PNG, the latter along each side
KEY_WIDTH, KEY_HEIGHT, ROW, NARROWEST = 20, 12, 17, 440  # of the legend, in points


def render(drawing: Drawing, kind: str) -> bytes:
    graph = pygraphviz.AGraph().from_string(drawing.source(legend=False))
    with _without_font_warnings():
        graph.layout(prog=drawing.engine)
        _add_legend(graph, drawing)
        # A PDF would have half an inch. Set before the layout, this would also take the room round clusters.
        graph.graph_attr["margin"] = 0
        if kind == "png":
            inches = MOST_PIXELS / DOTS_PER_INCH
            graph.graph_attr.update(dpi=DOTS_PER_INCH, size=f"{inches},{inches}")
        return bytes(graph.draw(format=kind, prog="nop2"))  # keeps every position


def _add_legend(graph: Any, drawing: Drawing) -> None:
    """Placed here, as Graphviz would put it wherever the network left room."""
    left, bottom, right, top = map(float, graph.graph_attr["bb"].split(","))
    room, x, y, widest = max(right - left, NARROWEST), 0.0, bottom - 8 - ROW / 2, right - left
    shapes, colours = drawing.shape_keys(), drawing.colour_keys()
    for number, (text, style) in enumerate([*shapes, *colours, *((note, {}) for note in drawing.notes())]):
        key, width = KEY_WIDTH + 4 if style else 0, _width(text)
        together = colours if number == len(shapes) else [(text, style)]
        if x and (not style or x + sum(key + _width(each) + 6 for each, _ in together) > room):
            x, y = 0.0, y - ROW
        if style:
            size = {"width": KEY_WIDTH / POINTS, "height": KEY_HEIGHT / POINTS, "fixedsize": "true"}
            graph.add_node(f"key{number}", label="", pos=f"{left + x + KEY_WIDTH / 2},{y}", **style, **size)
        cell = f'<table border="0" cellpadding="0" cellspacing="0" width="{width:.0f}"><tr><td align="left">'
        graph.add_node(
            f"text{number}", label=f"<{cell}{label(text, 200)}</td></tr></table>>", shape="plain", style="solid",
            fontsize=9, pos=f"{left + x + key + width / 2},{y}",
        )  # fmt: skip
        x += key + width + 6
        widest = max(widest, x)
    graph.graph_attr["bb"] = f"{left},{y - ROW / 2},{left + widest},{top}"


def _width(text: str) -> float:
    """Roughly, in points."""
    return 10 + sum(9.5 if east_asian_width(char) in "WF" else 6.2 if char.isupper() else 4.5 for char in text)


@contextmanager
def _without_font_warnings() -> Iterator[None]:
    """The bundled fontconfig complains, from C, of every newer setting on the system. Anything else is passed on."""
    with tempfile.TemporaryFile() as caught:
        usual = os.dup(2)
        os.dup2(caught.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(usual, 2)
            os.close(usual)
            caught.seek(0)
            lines = caught.read().decode(errors="replace").splitlines(keepends=True)
            sys.stderr.writelines(line for line in lines if not line.startswith("Fontconfig warning"))
