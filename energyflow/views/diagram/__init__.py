"""The network as a picture."""

from __future__ import annotations

import re
from collections.abc import Iterable

from energyflow.errors import ScenarioError
from energyflow.files.output import PathLike, path_of, write_file
from energyflow.graph.model import Graph
from energyflow.results.physics import Replay
from energyflow.views.diagram.dot import Drawing
from energyflow.views.diagram.sketch import Sketch

FORMATS = ("svg", "png", "pdf", "dot")
MOST_LINKS_DRAWN = 800


class Diagram:
    """A picture of the network. A notebook shows it, and `save` writes it."""

    def __init__(self, sketch: Sketch, expand: bool, replay: Replay | None, inputs: Iterable[str] = ()) -> None:
        self._what, self._inputs = (sketch, expand, replay), list(inputs)

    def save(self, path: PathLike) -> None:
        """Writes an .svg, .png, .pdf or .dot file."""
        kind = format_of(path)
        if kind == "dot":
            write_file(path, Drawing(*self._what).source(), self._inputs)
        else:
            write_file(path, self._repr_svg_() if kind == "svg" else self._rendered(kind), self._inputs)

    def _repr_svg_(self) -> str:
        svg = self._rendered("svg").decode()
        # Titles and comments hold nothing but the numbers of the nodes, which a browser would show as tips.
        return re.sub(r"<title>.*?</title>\n?|<!--.*?-->\n?", "", svg[svg.index("<svg") :])

    def __repr__(self) -> str:
        return "<Diagram; save it as .svg, .png, .pdf or .dot>"

    def _rendered(self, kind: str) -> bytes:
        from energyflow.views.diagram.render import render

        return render(Drawing(*self._what, MOST_LINKS_DRAWN), kind)


def format_of(path: PathLike) -> str:
    kind = path_of(path).suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise ScenarioError(
            f"'{path}': a diagram is written as .svg, .png, .pdf or .dot. End the name with one of these."
        )
    return kind


def draw(graph: Graph, *, expand: bool, replay: Replay | None = None, inputs: Iterable[str] = ()) -> Diagram:
    """With a `replay`, sizes have their chosen values and edges are as wide as the energy that they carry."""
    return Diagram(Sketch(replay.graph if replay else graph), expand, replay, inputs)
