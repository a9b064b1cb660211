"""What names mean at one place in a scenario, and the value of an entry there."""

from __future__ import annotations

import ast
import datetime as dt
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from energyflow import limits
from energyflow.errors import Origin, Problems, ScenarioError, nearest
from energyflow.files.series import is_series, read_series
from energyflow.files.sources import Sources
from energyflow.scenario.affine import Affine, NotLinearError
from energyflow.scenario.durations import DAY, as_clock
from energyflow.scenario.entries import Entry, describe
from energyflow.scenario.expressions import (
    CONSTANTS,
    Evaluator,
    ExpressionError,
    canonical,
    name_of,
    names_by_weight,
)
from energyflow.scenario.patterns import clock_pattern
from energyflow.scenario.timeline import Timeline
from energyflow.scenario.units import TIME, Unit, UnitError, Units

NOT_LINEAR = (
    "A size may be multiplied by numbers and series and added, in a bound, a level or a non-controllable flow. "
    "To try it anywhere else, make it a parameter and sweep it."
)
CHOICE_KEYS = ("when", "then", "otherwise")


@dataclass(frozen=True, slots=True)
class Value:
    data: Any  # a number, an array with one entry per step, or an Affine in the sizes
    unit: Unit | None = None  # as written; arithmetic forgets it
    timed: bool = False  # made from a duration, so that it may serve as one


@dataclass
class Context:
    """What all scopes of one scenario share."""

    timeline: Timeline
    units: Units
    sources: Sources
    problems: Problems
    size_ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    understood: list[str] = field(default_factory=list)
    counting: set[str] = field(default_factory=set)  # the pools that count something other than energy
    held: int = 0  # the numbers in named series
    working_on: list[Binding] = field(default_factory=list)


@dataclass(eq=False, slots=True)
class Binding:
    """A name's definition, which is worked out where it was written and only when it is needed."""

    name: str
    entry: Entry
    scope: Scope
    role: str  # parameter, series, size, row, segment, running, argument (of a composite), default or derived
    result: Value | ScenarioError | None = None
    used: bool = False

    def value(self) -> Value:
        self.used = True
        stack = self.scope.context.working_on
        if self.result is None:
            _refuse_circle(stack, self)
            stack.append(self)
            try:
                self.result = self.scope.value(self.entry)
                self._count(self.result)
            except ScenarioError as error:
                self.result = error
            finally:
                stack.pop()
        if isinstance(self.result, ScenarioError):
            raise self.result
        return self.result

    def _count(self, value: Value) -> None:
        """A scenario's own names hold their values to the end, where a composite's are freed with it."""
        context = self.scope.context
        if self.role in ("parameter", "series") and np.ndim(value.data) and not self.scope.find(self.entry.value):
            context.held += value.data.size
            if context.held > limits.SERIES_VALUES:
                raise self.entry.error(
                    f"the values that vary in time hold over {limits.SERIES_VALUES:,} numbers together. "
                    "Use fewer of them, or fewer steps."
                )


def _refuse_circle(chain: list[Binding], binding: Binding) -> None:
    if binding in chain:
        circle = chain[chain.index(binding) :]
        first = min(range(len(circle)), key=lambda i: circle[i].name)  # the same words from wherever it is entered
        names = [link.name for link in (*circle[first:], *circle[: first + 1])]
        raise circle[first].entry.error(f"refers to itself ({' -> '.join(names)}). Give one of these a number.")
    if len(chain) > limits.NAME_DEPTH + limits.COMPOSITE_DEPTH:
        raise binding.entry.error(f"is defined through over {limits.NAME_DEPTH} other names. Shorten the chain.")


@dataclass(eq=False)
class Scope:
    context: Context
    parent: Scope | None = None
    names: dict[str, Binding] = field(default_factory=dict)
    pools: dict[str, str | None] = field(default_factory=dict)  # local name: full name, or None for an open port
    instance: str | None = None  # the composite whose inside this is
    library_use: Origin | None = None  # inside a library composite: where the user's file asks for it
    joined: dict[str, Origin] = field(default_factory=dict)  # where each port was given its pool

    @property
    def prefix(self) -> str:
        return "" if self.instance is None else f"{self.instance}."

    def bind(self, name: str, entry: Entry, scope: Scope, role: str) -> Binding:
        binding = self.names[canonical(name)] = Binding(name, entry, scope, role)
        return binding

    def inner(self) -> Scope:
        """A scope that adds names to this one."""
        return Scope(self.context, self, {}, self.pools, self.instance, self.library_use, self.joined)

    def find(self, name: object) -> Binding | None:
        if not isinstance(name, str):
            return None
        scope: Scope | None = self
        key = canonical(name)
        while scope is not None and key not in scope.names:
            scope = scope.parent
        return None if scope is None else scope.names[key]

    def visible(self) -> list[str]:
        return [*self.names, *(self.parent.visible() if self.parent else ())]

    def follow(self, entry: Entry) -> tuple[Entry, Scope]:
        """What a bare name stands for, as it was written, and the scope in which it was.

        This is how a composite hands on anything, be it a duration, a profile or a field left out.
        """
        scope, chain = self, list[Binding]()
        while True:
            if is_choice(entry.value):
                entry = scope._chosen(entry)
                continue
            if (binding := scope.find(entry.value)) is None or binding.role in ("size", "running"):
                return entry, scope
            _refuse_circle(chain, binding)
            chain.append(binding)
            binding.used = True
            entry, scope = binding.entry, binding.scope

    def _chosen(self, entry: Entry) -> Entry:
        parts = entry.fields(CHOICE_KEYS)
        if "when" not in parts:
            raise entry.error("needs a condition, as in {when: given(size), then: size, otherwise: 5}.")
        holds = self.value(parts["when"]).data
        if isinstance(holds, Affine) or np.ndim(holds):
            raise self.origin(parts["when"]).error("cannot vary in time or depend on a size. Use where(...) for that.")
        return parts.get("then" if holds else "otherwise", Entry(None, entry.origin)).named(entry.origin.field)

    def origin(self, entry: Entry) -> Origin:
        """Where a user would go to change this value: never a line of the library."""
        defaults = []
        for binding in self._behind(entry.value, set()):
            if binding.role == "argument":
                return binding.scope.origin(binding.entry)
            if binding.role == "segment":
                return binding.entry.origin
            defaults += [binding.name] * (binding.role == "default")
        if self.library_use is None:
            return entry.origin
        if isinstance(entry.value, str) and entry.value in self.joined:
            return self.joined[entry.value]
        return self.library_use.named(f"{self.library_use.field}.{defaults[0]}") if defaults else self.library_use

    def _behind(self, value: Any, seen: set[Binding]) -> Iterator[Binding]:
        """The names in a value, in order. In the library, also those in its expressions and derived values."""
        in_library = self.library_use is not None
        if in_library and isinstance(value, Mapping):
            for key in value:
                yield from self._behind(value[key], seen) if key != "when" else ()
        elif isinstance(value, str):
            for binding in map(self.find, [value, *names_by_weight(value)] if in_library else [value]):
                if binding is not None and binding not in seen:
                    seen.add(binding)
                    yield binding
                    if in_library and binding.role == "derived":
                        yield from self._behind(binding.entry.value, seen)

    def given(self, entry: Entry) -> bool:
        return self.follow(entry)[0].value is not None

    def value(self, entry: Entry) -> Value:
        raw = entry.value
        if (binding := self.find(raw)) is not None:
            return binding.value()
        if isinstance(raw, str):
            return self._text(entry)
        if isinstance(raw, dt.timedelta):
            return Value(np.float64(raw.total_seconds() / 3600), Unit(1.0, TIME), timed=True)
        if isinstance(raw, Real | np.bool_):
            if isinstance(raw, int) and abs(raw) > 1e300:
                raise entry.error("is too large. Write inf for no limit.")
            if np.isnan(float(raw)):
                raise entry.error("is not a number (NaN). Give it a value.")
            return Value(np.float64(float(raw)))
        if is_series(raw):
            return self._series(entry)
        if is_choice(raw):
            return self.value(self._chosen(entry))
        if isinstance(raw, Mapping):
            return self._pattern(entry)
        if isinstance(raw, list | tuple | np.ndarray | pd.Series):
            return self._list(entry)
        raise self.origin(entry).error(
            f"expected a number, a list, an expression or a file, but found {describe(raw)}."
        )

    def lookup(self, name: str, evaluator: Evaluator) -> Any:
        if (binding := self.find(name)) is not None:
            value = binding.value()
            evaluator.saw_duration |= value.timed
            return value.data
        if name in CONSTANTS:
            return np.float64(CONSTANTS[name])
        if name.lower() == "nan":
            raise ExpressionError("it is not a number (NaN). Give it a value")
        advice = nearest(name, self.visible(), "Define it under parameters or series. Those known here are")
        raise ExpressionError(f"'{name}' is not a parameter, series or size. {advice.removesuffix('.')}")

    def evaluator(self) -> Evaluator:
        functions = _functions()

        def call(evaluator: Evaluator, node: ast.Call) -> Any:
            return functions[name_of(node.func)](self, evaluator, node)

        evaluator = Evaluator(
            self.context.units, lambda name: self.lookup(name, evaluator), dict.fromkeys(functions, call)
        )
        return evaluator

    def _text(self, entry: Entry) -> Value:
        evaluator = self.evaluator()
        try:
            if (quantity := self.context.units.quantity(entry.value)) is not None:
                return Value(np.float64(quantity[0]), quantity[1], timed=quantity[1].dimension == TIME)
            data = evaluator.value(evaluator.parse(entry.value))
        except (ExpressionError, UnitError, NotLinearError, RecursionError) as error:
            raise self.origin(entry).error(explain_fault(entry.value, error)) from None
        return Value(data, timed=evaluator.saw_duration)

    def _series(self, entry: Entry) -> Value:
        context = self.context
        series = read_series(entry, context.timeline, context.units, context.sources)
        context.understood.append(f"{entry.origin.field}: {series.understood}")
        context.notes.extend(series.notes)
        context.warnings.extend(series.warnings)
        return Value(series.values, series.unit)

    def _list(self, entry: Entry) -> Value:
        raw, steps = entry.value, self.context.timeline.steps
        if isinstance(raw, np.ndarray) and raw.ndim != 1:
            raise entry.error(f"expected one number for each step, but found an array of shape {raw.shape}.")
        if len(raw) != steps:
            raise entry.error(
                f"has {len(raw)} {'entry' if len(raw) == 1 else 'entries'}, but there are {steps} steps. "
                "Give one for each step, or a single number."
            )
        if isinstance(raw, np.ndarray | pd.Series):
            raw = raw.tolist()
            entry = Entry(raw, entry.origin)
        if set(map(type, raw)) <= {int, float, np.float64} and max(map(abs, raw)) < 1e300:
            numbers = np.array(raw, float)
            if np.isnan(numbers).any():
                position = int(np.isnan(numbers).argmax())
                raise entry.items()[position].error(f"entry {position + 1} is not a number (NaN). Give it a value.")
            return Value(numbers)
        return self._scalars(entry, entry.items())

    def _scalars(self, whole: Entry, items: list[Entry]) -> Value:
        values = []
        for item in items:
            value = None if isinstance(item.value, list | tuple) else self.value(item)
            if value is None or isinstance(value.data, Affine) or np.ndim(value.data):
                raise item.error(
                    f"{describe(item.value)} is not a single number. Combine series and sizes in an expression."
                )
            values.append(value)
        units = {(value.unit.dimension, value.unit.counts): value.unit for value in values if value.unit}
        if len(units) > 1:
            raise whole.error("mixes units of different kinds. Give all its entries the same kind.")
        return Value(np.array([value.data for value in values], float), next(iter(units.values()), None))

    def _pattern(self, entry: Entry) -> Value:
        if "daily" not in entry.value:
            raise entry.error(
                'a mapping here needs the key file or daily, as in {file: prices.csv} or {daily: {"07:00": 0.3}}. '
                f"It has {', '.join(map(str, entry.value)) or 'no keys'}."
            )
        parts = entry.fields(("daily", "weekend"))
        if "weekend" in parts and not self.context.timeline.dated:
            raise parts["weekend"].error("needs dates. Set time.start.")
        items: dict[tuple[str, int], Entry] = {}
        for kind, part in {"daily": Entry(None, entry.origin), **parts}.items():
            times = part.mapping('{"07:00": 0.35, "23:00": 0.2}')
            if not times:
                raise part.error('needs at least one time and value, as in {"07:00": 0.35}.')
            for text, item in times.items():
                seconds = as_clock(text)
                if seconds is None or (kind, seconds % DAY) in items:
                    raise item.error(f"'{text}' is not a new time of day. Write each once, as in 07:00.")
                items[kind, seconds % DAY] = item
        numbers = self._scalars(entry, list(items.values()))
        patterns: dict[str, dict[int, float]] = {}
        for (kind, seconds), number in zip(items, numbers.data, strict=True):
            patterns.setdefault(kind, {})[seconds] = number
        return Value(clock_pattern(self.context.timeline, patterns["daily"], patterns.get("weekend")), numbers.unit)


def is_choice(value: Any) -> bool:
    return isinstance(value, Mapping) and "then" in value


@cache
def _functions() -> Mapping[str, Callable[[Scope, Evaluator, ast.Call], Any]]:
    from energyflow.graph.functions import FUNCTIONS  # they read values through a Scope in their turn

    return FUNCTIONS


def explain_fault(text: str, error: Exception) -> str:
    if isinstance(error, NotLinearError):
        return f"{describe(text)} is not linear in {error}. {NOT_LINEAR}"
    reason = "it is nested too deep" if isinstance(error, RecursionError) else str(error).removesuffix(".")
    return f"cannot read {describe(text)}: {reason}{'' if reason.endswith('?') else '.'}"
