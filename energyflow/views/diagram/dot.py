"""Writes a sketch in Graphviz's language."""

from __future__ import annotations

import html
import re
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

import graphviz

from energyflow.results.physics import Replay
from energyflow.views.diagram.alike import Alike
from energyflow.views.diagram.colours import FAINT, GREY, INK, tint
from energyflow.views.diagram.sketch import Link, Sketch
from energyflow.views.numbers import amount, counted

FONT = "Helvetica,Arial,sans-serif"
SHAPES = {
    "pool": {"shape": "ellipse", "margin": "0.08,0.05"},
    "non_controllable": {"shape": "house", "margin": "0.02,0"},
    "pipe": {"shape": "box"},
    "converter": {"shape": "hexagon", "margin": "0,0.02"},
    "buffer": {"shape": "cylinder"},
    "time_shiftable": {"shape": "parallelogram", "margin": "0,0"},
    "composite": {"shape": "box", "style": "rounded,filled", "fillcolor": "#eef1f4", "penwidth": "1.6"},
}
WIDEST, THINNEST = 14.0, 0.6  # of edges, in points
# Layers read best, but the time to lay them out grows steeply with the edges; springs take over from there.
MOST_IN_LAYERS = 250
LEGEND_WIDTH = 6


def printable(text: str) -> str:
    """The text without the characters that XML cannot hold."""
    return re.sub(
        "[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "\N{REPLACEMENT CHARACTER}", re.sub(r"\s", " ", text)
    )


def _text(text: str, width: int = 30) -> str:
    """Text for an HTML-like label, in which Graphviz would read a backslash as an escape."""
    rows = textwrap.wrap(printable(text), width, max_lines=6, placeholder="…") or [" "]
    return "<br/>".join(html.escape(row).replace("\\", "\\\\").replace("]", "&#93;") for row in rows)


def _label(title: str, details: Iterable[str] = (), kind: str = "") -> str:
    rows = [f"<b>{_text(title)}</b>"] if title else []
    rows += [f'<font point-size="9" color="{GREY}"><i>{_text(kind)}</i></font>'] if kind else []
    rows += [f'<font point-size="9">{_text(line, 40)}</font>' for line in details]
    cells = "".join(f"<tr><td>{row}</td></tr>" for row in rows)
    return f'<<table border="0" cellspacing="0" cellpadding="1">{cells}</table>>' if rows else ""


def _times(alike: Alike) -> str:
    """How many there are in each of the composites round them."""
    count, outer = len(alike.members), len(alike.parent.members) if alike.parent else 1
    return "" if count == outer else f" ×{count:,} in all" if count % outer else f" ×{count // outer:,}"


class Drawing:
    """With `most_links`, a larger network is cut short, and the picture says so."""

    def __init__(self, sketch: Sketch, expand: bool, replay: Replay | None, most_links: int | None = None) -> None:
        self.sketch, self.replay = sketch, replay
        self.links = [link for link in sketch.links(expand=expand) if expand or link.pool.parent is None]
        self.nodes = [*sketch.parts(expand=expand), *sketch.pools(expand=expand)]
        self.left_out = 0
        if most_links is not None and max(len(self.links), len(self.nodes) // 2) > most_links:
            self.links = self.links[:most_links]
            kept = list(dict.fromkeys(end for link in self.links for end in (link.part, link.pool)))
            self.nodes, self.left_out = kept, len(self.nodes) - len(kept)
            self.cut = True
        else:
            self.cut = False
        self.in_layers = len(self.links) <= MOST_IN_LAYERS
        self._ids = {node: f"n{number}" for number, node in enumerate(self.nodes)}
        self._degree = Counter(link.part for link in self.links)

    def source(self) -> str:
        dot = graphviz.Digraph(
            graph_attr={"fontname": FONT, "fontsize": "10", "fontcolor": GREY, "pad": "0.15", "bgcolor": "white"},
            node_attr={"fontname": FONT, "fontsize": "11", "fontcolor": INK, "color": INK, "style": "filled"},
            edge_attr={"fontname": FONT, "fontsize": "9", "fontcolor": INK, "penwidth": "1.5", "arrowsize": "0.75"},
        )
        dot.attr("node", fillcolor="white", margin="0.1,0.05", height="0.4", width="0.6")
        if self.in_layers:
            dot.attr(rankdir="LR", nodesep="0.22", ranksep="0.45", pack="14", packmode="array_u1", nslimit="20")
        else:
            dot.attr(layout="sfdp", overlap="scale", outputorder="edgesfirst")
        inside = defaultdict[Alike | None, dict[Alike, None]](dict)
        for node in self.nodes:
            for each in node.lineage:
                inside[each.parent][each] = None
        self._fill(dot, inside, None)
        self._edges(dot)
        self._legend(dot)
        return str(dot.source)

    def _fill(self, dot: Any, inside: dict[Alike | None, dict[Alike, None]], composite: Alike | None) -> None:
        for each in inside[composite]:
            if each in self._ids:
                dot.node(self._ids[each], **self._node(each))
                continue
            with dot.subgraph(name=f"cluster_{list(inside).index(each)}") as cluster:
                kind = self.sketch.type(each)
                cluster.attr(
                    label=_label(each.label + _times(each), kind="" if kind == each.label else kind),
                    style="rounded,filled", color=FAINT, fillcolor=("#f4f6f8", "#e8ecf0")[each.depth % 2],
                    fontcolor=INK, fontsize="11", labeljust="l", labelloc="t",
                )  # fmt: skip
                self._fill(cluster, inside, each)

    def _node(self, node: Alike) -> dict[str, str]:
        # Springs draw no clusters, so there a name has to say where it belongs.
        title = node.label + _times(node) if self.in_layers else node.title
        style = SHAPES[self._shape(node)] | ({"peripheries": "2", "penwidth": "1"} if _times(node) else {})
        if node.kind == "pool":
            pool, colour = self.sketch.graph.pools[node.members[0]], self.sketch.colour(node)
            kind = ", ".join(each for each in (pool.carrier, pool.unit) if each and each != node.label)
            look = {"color": colour, "fillcolor": tint(colour, 0.22), "penwidth": "1.8"}
            return look | style | {"label": _label(title, [kind] if kind else [])}
        kind = self.sketch.type(node) if node.kind == "composite" else ""
        return style | {"label": _label(title, self.sketch.ratings(node), "" if kind == node.label else kind)}

    def _shape(self, node: Alike) -> str:
        return self.sketch.type(node) if node.kind == "device" else node.kind

    def _edges(self, dot: Any) -> None:
        carried = {link: link.energies(self.replay) for link in self.links} if self.replay else {}
        most = defaultdict[str, float](float)
        for link, energies in carried.items():
            most[link.unit] = max(most[link.unit], *energies)
        leading = self._leading()
        for link in self.links:
            ends, colour = (self._ids[link.part], self._ids[link.pool]), self.sketch.colour(link.pool)
            leads = link in leading
            ends, (feed, draw) = (ends, ("forward", "back")) if leads else (ends[::-1], ("back", "forward"))
            way = "both" if link.feeds and link.draws else feed if link.feeds else draw if link.draws else "none"
            if not self.replay:
                label = _label("", self.sketch.edge_ratings(link))
                dot.edge(*ends, label or None, dir=way, color=colour, style="dashed" if way == "none" else None)
            elif not any(carried[link]):
                dot.edge(*ends, dir=way, color=FAINT, style="dashed", penwidth="1")
            for energy, direction in zip(carried.get(link, (0, 0)), (feed, draw), strict=True):
                if energy:
                    width = max(THINNEST, WIDEST * energy / most[link.unit])
                    # Graphviz widens a head with its edge, and a wide one would be nothing but head.
                    head = 0.75 if width < 3 else 0.5 if width < 7 else 0.3
                    label = _label("", [f"{amount(energy, 3)} {link.unit}"])
                    dot.edge(*ends, label, dir=direction, color=colour, penwidth=f"{width:.2f}", arrowsize=str(head))

    def _leading(self) -> set[Link]:
        """The links whose device stands before its pool: sources, and two-way devices other than stores."""
        leading, seen = set(), set()
        drawing = {link.part for link in self.links if link.draws and not link.feeds}
        for link in self.links:
            if link.feeds != link.draws:
                leads = link.feeds
            elif self._degree[link.part] == 1:
                leads = link.feeds and not link.stores
            else:
                leads = link.part in seen or link.part in drawing
                seen.add(link.part)
            if leads:
                leading.add(link)
        return leading

    def _legend(self, dot: Any) -> None:
        shapes = {self._shape(node) for node in self.nodes}
        keys = [(shape.replace("_", "-"), style) for shape, style in SHAPES.items() if shape in shapes]
        carriers = {self.sketch.carriers.of_pool[node.members[0]] for node in self.nodes if node.kind == "pool"}
        colours = [(name, colour) for name, colour in self.sketch.carriers.colours.items() if name in carriers]
        notes = ["Edges are as wide as what they carry over the horizon; dashed ones carry nothing."] * bool(
            self.replay
        )
        if any(len(node.members) > 1 for node in self.nodes):
            notes.append("×n stands for n like ones. Ratings are of each" + (", edges of all." if self.replay else "."))
        if self.cut:
            more = f", and {counted(self.left_out, 'node')}" if self.left_out else ""
            notes.append(f"Too large to draw whole: edges after the first {len(self.links):,}{more} are left out.")
            notes.append("The .dot file has them all.")
        rows = [f'<tr><td><font point-size="9">{_text(note, 200)}</font></td></tr>' for note in notes]
        for first in reversed(range(0, min(len(colours), 5 * LEGEND_WIDTH), LEGEND_WIDTH)):
            cells = "".join(
                f'<td bgcolor="{colour}" width="16"></td><td><font point-size="9">{_text(name)}  </font></td>'
                for name, colour in colours[first : first + LEGEND_WIDTH]
            )
            rows.insert(
                0, f'<tr><td><table border="0" cellspacing="3" cellpadding="0"><tr>{cells}</tr></table></td></tr>'
            )
        if rows:
            dot.attr(label=f'<<table border="0" cellspacing="0" cellpadding="1">{"".join(rows)}</table>>', labelloc="b")
        with dot.subgraph(name="cluster_legend") as legend:
            legend.attr(label="", color="transparent", sortv="1", margin="2")
            legend.attr("node", fontsize="8", height="0.26", width="0.5", color=GREY, fontcolor=GREY)
            for number, (name, style) in enumerate(keys):
                legend.node(f"key{number}", name, **style | {"penwidth": "0.8", "margin": "0.03,0.01"})
                if number:
                    legend.edge(f"key{number - 1}", f"key{number}", style="invis")
