"""A result as one HTML page that needs no network."""

from __future__ import annotations

import html
import itertools
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from importlib import resources
from typing import Any

from energyflow.results.physics import Replay
from energyflow.results.schedule import Solution
from energyflow.views.charts.panels import Panel, panels_of
from energyflow.views.charts.sankey import MOST_BANDS, Band, bands_by_unit
from energyflow.views.diagram import Diagram
from energyflow.views.diagram.sketch import Sketch
from energyflow.views.numbers import amount, counted, horizon, money, percent
from energyflow.views.report.data import page_data, within_budget

MOST_COSTS = 20
POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
HINTS = {
    "Flows": "Above zero is into the pool, below zero out of it.",
    "Levels": "Each store against its bounds.",
}


class Markup(str):
    """HTML. Any other text is escaped when it goes into a tag."""


def tag(name: str, /, *children: str, **attributes: object) -> Markup:
    listed = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    inner = "".join(child if isinstance(child, Markup) else html.escape(child) for child in children)
    return Markup(f"<{name}{listed}>" if name in ("img", "meta", "link") else f"<{name}{listed}>{inner}</{name}>")


def report_html(solution: Solution, replay: Replay, warnings: Iterable[str]) -> str:
    from plotly.offline import get_plotlyjs

    graph, sketch = replay.graph, Sketch(replay.graph)
    every_panel = panels_of(solution, replay, sketch)
    panels, bands = within_budget(every_panel), bands_by_unit(replay, sketch)
    title, files = graph.name or "Schedule", resources.files(__name__)
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=POLICY),
        tag("link", rel="icon", href="data:,"),
        tag("title", title),
        tag("style", Markup(files.joinpath("report.css").read_text("utf-8"))),
    )
    content = tag(
        "main",
        tag("h1", title),
        *([tag("p", graph.description)] if graph.description else []),
        tag("p", horizon(graph.timeline), class_="note"),
        *_headline(solution, replay, warnings),
        *_network(sketch, replay),
        *_over_time(panels, len(every_panel) - len(panels)),
        *_sankeys(bands),
        *_costs(replay, sketch),
    )
    scripts = (
        tag("script", _as_json(page_data(graph.timeline, panels, bands)), type="application/json", id="data"),
        tag("script", Markup(get_plotlyjs())),
        tag("script", Markup(files.joinpath("report.js").read_text("utf-8"))),
    )
    return "<!doctype html>\n" + tag("html", head, tag("body", content, *scripts), lang="en")


def _as_json(data: Any) -> Markup:
    return Markup(json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"))


def _headline(solution: Solution, replay: Replay, warnings: Iterable[str]) -> Iterator[Markup]:
    graph = replay.graph
    figures = [("Cost", f"{money(replay.cost)} {graph.units.currency}")]
    figures += [(goal.text, amount(replay.value(goal), 6)) for goal in graph.objectives if goal.text != "cost"]
    figures += [(f"Size {name}", amount(size)) for name, size in replay.schedule.sizes.items()]
    figures.append(("Status", "relaxed" if solution.relaxed else solution.status))
    if solution.gap is not None and not solution.relaxed:  # its 0 % would pass for the gap to the relaxation
        figures.append(("Gap", percent(solution.gap)))
    if solution.gap != 0 and solution.bound is not None:
        figures.append(("Bound", amount(solution.bound, 6)))
    if solution.seconds:
        figures.append(("Solved in", f"{amount(sum(solution.seconds.values()), 2)} s"))
    yield tag("dl", *(tag("div", tag("dt", name), tag("dd", value)) for name, value in figures))
    cautions = ["This is the LP relaxation: a bound, not a schedule to carry out."] if solution.relaxed else []
    if solution.status != "optimal" and solution.message:
        cautions.append(f"Not proven optimal: {solution.message}")
    if cautions := [*cautions, *warnings]:
        yield tag("ul", *(tag("li", text) for text in cautions), class_="warnings")


def _network(sketch: Sketch, replay: Replay) -> Iterator[Markup]:
    def picture(expand: bool) -> Markup:
        svg = Diagram(sketch, expand, replay)._repr_svg_()
        width = svg.partition('width="')[2].partition('"')[0]
        return tag("div", Markup(svg), class_="wide network", style=f"--width:{width}", tabindex=0)

    yield tag("h2", "Network")
    yield picture(False)
    if sketch.graph.instances:
        yield tag("details", tag("summary", "With the composites open"), picture(True))


def _over_time(panels: list[Panel], left_out: int) -> Iterator[Markup]:
    parts = [
        tag("nav", tag("span", id="view"), *(tag("button", text, id=name, title=tip) for name, text, tip in _BUTTONS))
    ]
    parts.append(tag("p", "Drag across a chart to zoom them all; double-click to see everything.", class_="note"))
    parts.append(tag("noscript", "The charts need JavaScript."))
    for section, numbered in itertools.groupby(enumerate(panels), lambda each: each[1].section):
        parts.append(tag("h2", section))
        parts += [tag("p", HINTS[section], class_="note")] if section in HINTS else []
        parts += [_panel(number, panel) for number, panel in sorted(numbered, key=lambda each: not each[1].open)]
    if left_out:
        text = f"{counted(left_out, 'more chart')} would make this page too large. The result's tables hold all series."
        parts.append(tag("p", text, class_="note"))
    yield tag("section", *parts, id="time")


_BUTTONS = (
    ("earlier", "←", "Earlier"), ("later", "→", "Later"), ("closer", "+", "Zoom in"), ("wider", "−", "Zoom out"),
    ("all", "All", "The whole horizon"),
)  # fmt: skip


def _panel(number: int, panel: Panel) -> Markup:
    colours = {series.name: series.colour for series in panel.series if series.shape != "lane"}
    shapes = {series.name: series.shape for series in panel.series}
    keys = (tag("li", tag("i", style=f"color:{colour}", class_=shapes[name]), name) for name, colour in colours.items())
    return tag(
        "details",
        tag("summary", panel.title, " ", tag("span", panel.note, class_="note")),
        tag("ul", *keys, class_="legend"),
        tag("div", id=f"chart{number}", class_="chart"),
        open="" if panel.open else None,
    )


def _sankeys(bands: dict[str, list[Band]]) -> Iterator[Markup]:
    for number, (unit, listed) in enumerate(bands.items()):
        yield tag("h2", f"Totals over the horizon ({unit})")
        if len(listed) > MOST_BANDS:
            yield tag("p", f"The {MOST_BANDS} largest of {len(listed):,} flows.", class_="note")
        yield tag("div", tag("div", id=f"sankey{number}", class_="sankey"), class_="wide", tabindex=0)


def _costs(replay: Replay, sketch: Sketch) -> Iterator[Markup]:
    by_name = defaultdict[str, float](float)
    for name, cost in replay.costs.items():
        by_name[name if len(replay.costs) <= MOST_COSTS else sketch.like.devices[name].title] += cost
    costs = [*by_name.items(), *((f"size {name}", cost) for name, cost in replay.size_costs.items())]
    costs.sort(key=lambda item: -abs(item[1]))
    if len(costs) > MOST_COSTS:
        rest = costs[MOST_COSTS - 1 :]
        costs[MOST_COSTS - 1 :] = [(f"{len(rest):,} others", sum(cost for _, cost in rest))]
    low, high = (extreme([0.0, *(cost for _, cost in costs)]) for extreme in (min, max))

    def bar(cost: float) -> Markup:
        left, width = (100 * part / ((high - low) or 1) for part in (min(cost, 0) - low, abs(cost)))
        return tag("i", style=f"margin-left:{left:.1f}%;width:{width:.1f}%", class_="earned" if cost < 0 else "paid")

    rows = [tag("tr", tag("th", name), tag("td", money(cost)), tag("td", bar(cost))) for name, cost in costs]
    total = tag("tr", tag("th", "Total"), tag("td", money(replay.cost)), tag("td"))
    yield tag("h2", f"Costs ({replay.graph.units.currency})")
    yield tag("table", tag("tbody", *rows), tag("tfoot", total), id="costs")
