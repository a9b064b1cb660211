"""A sweep's progress bar, its summary and its chart."""

from __future__ import annotations

import html
import re
import sys
import time
from typing import Any, Self

import pandas as pd

from energyflow.graph.model import Graph
from energyflow.scenario.units import NUMBER
from energyflow.views.numbers import amount, columns, counted, money, percent

BAR_WIDTH, MOST_ROWS, MOST_FAILURES = 30, 25, 3
LOG_SECONDS = 5.0  # between lines, where standard error is no terminal
PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title><style>html, body {{height: 100%; margin: 0}}</style></head><body>{chart}</body></html>
"""


class ProgressBar:
    def __init__(self) -> None:
        self._live = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._began = self._written = time.perf_counter()
        self._earlier: int | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._live and self._earlier is not None:
            sys.stderr.write("\n")

    def __call__(self, done: int, count: int) -> None:
        now, is_first = time.perf_counter(), self._earlier is None
        if self._earlier is None:
            self._earlier = done
            if done:
                sys.stderr.write(f"Going on from an earlier run: {done:,} of {counted(count, 'case')} done.\n")
        if (
            done < count
            and not (is_first and self._live)
            and now - self._written < (0.1 if self._live else LOG_SECONDS)
        ):
            return
        line = (
            f"[{'#' * (BAR_WIDTH * done // count):.<{BAR_WIDTH}}] {done:,}/{count:,} cases, {now - self._began:.0f} s"
        )
        if self._earlier < done < count:
            line += f", about {(now - self._began) * (count - done) / (done - self._earlier):.0f} s to go"
        sys.stderr.write(f"\r{line:<79}" if self._live else f"{line}\n")
        sys.stderr.flush()
        self._written = now


def sweep_text(table: pd.DataFrame, *, every_row: bool) -> str:
    """The table for a terminal, and what went wrong."""
    figures = table.drop(columns=["message", *["objective"] * table["objective"].equals(table["cost"])])
    for name, form in (("cost", money), ("gap", percent), ("seconds", "{:.1f}".format)):
        figures[name] = figures[name].map(form, na_action="ignore")
    shown = figures if every_row else figures.head(MOST_ROWS)
    rows = [tuple(figures.columns), *(tuple(map(_cell, row)) for row in shown.itertuples(index=False))]
    lines = columns(rows, right=[n for n, name in enumerate(figures) if name != "status"])
    if len(shown) < len(table):
        lines.append(f"... and {counted(len(table) - len(shown), 'more row')}")
    statuses = ", ".join(f"{count:,} {status}" for status, count in table["status"].value_counts().items())
    lines += ["", f"{counted(len(table), 'case')}: {statuses}."]
    names = list(table.columns[: table.columns.get_loc("status")])
    for row in table[table["objective"].isna()].head(MOST_FAILURES).to_dict("records"):
        lines.append(f"{_describe(row, names)}: {row['message']}")
    return "\n".join(lines)


def _cell(value: Any) -> str:
    return "" if pd.isna(value) else amount(value, 6) if isinstance(value, float) else str(value)


def _describe(row: dict[str, Any], names: list[str]) -> str:
    return ", ".join(f"{name} = {_cell(row[name])}" for name in names if not pd.isna(row[name]))


def chart_html(table: pd.DataFrame, parameters: list[str], graph: Graph) -> str:
    """The objective against the number that takes the most values, with a line for each setting of the others."""
    import plotly.graph_objects as go

    from energyflow.views.charts.traces import LAYOUT
    from energyflow.views.diagram.colours import PALETTE

    axes = {name: axis for name in parameters if (axis := _numbers(table[name])) is not None}
    across = max(axes, key=lambda name: table[name].nunique(), default="")
    others = [name for name in parameters if name != across]
    settings = [html.escape(_describe(row, others), quote=False) for row in table.to_dict("records")]
    figure = go.Figure()
    if across and len(set(settings)) < len(table):
        x, unit = axes[across]
        points = pd.DataFrame({"x": x, "y": table["objective"], "setting": settings})
        for setting, line in points.groupby("setting", sort=False):
            line = line.sort_values("x")
            figure.add_scatter(x=line["x"].tolist(), y=line["y"].tolist(), name=setting, mode="lines+markers")
        figure.update_xaxes(title=html.escape(f"{across} ({unit})" if unit else across))
    else:
        cases = [html.escape(_describe(row, parameters), quote=False) for row in table.to_dict("records")]
        figure.add_bar(x=cases, y=table["objective"].tolist())
    goal, failed = graph.objectives[-1].text, int(table["objective"].isna().sum())
    title = graph.name or f"{goal} by {', '.join(parameters)}"
    title = html.escape(title + (f" ({counted(failed, 'case')} without a schedule)" if failed else ""), quote=False)
    figure.update_yaxes(title=html.escape(f"cost ({graph.units.currency})" if goal == "cost" else goal))
    figure.update_layout(LAYOUT, title=title, template="plotly_white", colorway=PALETTE, hovermode="closest")
    config = {"displaylogo": False, "showSendToCloud": False}
    return PAGE.format(title=title, chart=figure.to_html(full_html=False, div_id="sweep", config=config))


def _numbers(cells: pd.Series) -> tuple[list[float], str] | None:
    """A column's numbers and their one unit, if it is such a column."""
    matches = [re.fullmatch(rf"([+-]?{NUMBER})\s*([^\d:][^:]*)?", str(cell)) for cell in cells]
    units = {match[2] or "" for match in matches if match}
    return ([float(match[1]) for match in matches if match], units.pop()) if all(matches) and len(units) == 1 else None
