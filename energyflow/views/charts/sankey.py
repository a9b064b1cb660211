"""Where the energy of the whole horizon went, as a Sankey diagram for each unit."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from energyflow.graph.nodes import Buffer
from energyflow.results.physics import Replay
from energyflow.views.charts.traces import plain
from energyflow.views.diagram.alike import Alike
from energyflow.views.diagram.colours import FAINT, GREY
from energyflow.views.diagram.sketch import Link, Sketch
from energyflow.views.numbers import amount

MOST_BANDS = 80


class Node(NamedTuple):
    label: str
    colour: str
    thing: Alike | None = None


class Band(NamedTuple):
    source: Node
    target: Node
    energy: float
    colour: str


def bands_by_unit(replay: Replay, sketch: Sketch) -> dict[str, list[Band]]:
    by_part = defaultdict[Alike, dict[Link, tuple[float, float]]](dict)
    for link in sketch.links(expand=False):
        if link.pool.parent is None and any(energies := link.energies(replay)):
            by_part[link.part][link] = energies
    bands = defaultdict[str, list[Band]](list)
    for part, links in by_part.items():
        is_store = part.kind == "device" and isinstance(replay.graph.devices[part.members[0]], Buffer)
        for unit, band in _bands(sketch, part, links, is_store=is_store):
            bands[unit].append(band)
    return dict(bands)


def _bands(
    sketch: Sketch, part: Alike, links: dict[Link, tuple[float, float]], *, is_store: bool
) -> Iterator[tuple[str, Band]]:
    node, in_unit = Node(part.title, GREY, part), Counter(link.unit for link in links)
    split = is_store and any(all(energies) for energies in links.values())
    for link, (fed, drawn) in links.items():
        pool = Node(link.pool.title, sketch.colour(link.pool), link.pool)
        # A store or a grid would make a loop, so it stands on both sides of its pool.
        loop = split or (fed and drawn and in_unit[link.unit] == 1)
        giver, taker = (node._replace(label=f"{way} {part.title}") if loop else node for way in ("from", "to"))
        if split and not drawn:
            giver = taker  # its losses go to the loss pool out of what it took in
        if fed:
            yield link.unit, Band(giver, pool, fed, pool.colour)
        if drawn:
            yield link.unit, Band(pool, taker, drawn, pool.colour)
    fed, drawn = (sum(side) for side in zip(*links.values(), strict=True))
    if not split and len(links) > 1 and len(in_unit) == 1 and fed and drawn - fed > 1e-6 * drawn:
        # Only a single device surely loses the difference; a composite may use it or keep it.
        rest = Node("losses" if part.kind == "device" else f"within {part.title}", FAINT)
        yield next(iter(in_unit)), Band(node, rest, drawn - fed, FAINT)


def sankey_trace(bands: list[Band], unit: str) -> dict[str, Any]:
    """Of the largest bands, if there are too many to read."""
    bands = sorted(bands, key=lambda band: -band.energy)[:MOST_BANDS]
    into, out_of = defaultdict[Node, float](float), defaultdict[Node, float](float)
    for band in bands:
        out_of[band.source] += band.energy
        into[band.target] += band.energy
    nodes = {node: number for number, node in enumerate({**out_of, **into})}
    return {
        "type": "sankey",
        "valueformat": ",.4~r",
        "valuesuffix": f" {plain(unit)}",
        "arrangement": "fixed",
        "node": {
            "label": [f"{plain(node.label, 30)} ({amount(max(into[node], out_of[node]), 3)})" for node in nodes],
            "color": [node.colour for node in nodes],
            "align": "center",  # sources and sinks stand next to their pools, so fewer bands cross
            "pad": 16,
            "thickness": 12,
            "line": {"width": 0},
        },
        "link": {
            "source": [nodes[band.source] for band in bands],
            "target": [nodes[band.target] for band in bands],
            "value": [band.energy for band in bands],
            "color": ["rgba({},{},{},0.35)".format(*bytes.fromhex(band.colour[1:])) for band in bands],
        },
    }
