"""Reads the time columns of a table as what the clock showed in each row."""

from __future__ import annotations

import datetime as dt
import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from energyflow.arrays import Floats, Ints
from energyflow.files import dates
from energyflow.files.clock import localize
from energyflow.files.faults import TableError
from energyflow.files.keys import RowKeys
from energyflow.files.selection import Rows
from energyflow.files.stamps import DAY, HOUR, MINUTE, NONE, SECOND, Stamps, read_stamps
from energyflow.files.time_columns import Moment
from energyflow.files.time_words import month_of, slot_of
from energyflow.files.zones import ABBREVIATIONS


@dataclass
class Readings:
    """The clock in each row. NONE marks what a row lacks."""

    wall: Ints
    offset: Ints
    lengths: Ints | None  # from the end that the row states
    cells: list[str]  # for messages
    marks_end: bool = False
    has_offsets: bool = False  # in the file's own stamps
    typical: bool = False  # the file has no years, and `wall` is in the one asked for
    notes: list[str] = field(default_factory=list)
    dropped: Ints = field(default_factory=lambda: np.zeros(0, np.int64))


def read_clock(rows: Rows, start: Moment, end: Moment | None, keys: RowKeys, zone: dt.tzinfo) -> Readings:
    stamps, closing, cells = _stamps(rows, start, keys)
    if end is not None and closing is None:
        closing = _stamps(rows, end, keys)[0]
        if all(end.columns.get(part) == at for part, at in start.columns.items() if part != "clock"):
            closing.first[:] = NONE  # the same date column: only the time of day is the end's own
    if not stamps.dated.any():
        key = "date_format" if keys.date_format else ""
        raise TableError(
            f"'{cells[0][:60]}' cannot be read as a date. Give its form in date_format.", rows.lines[0], key
        )
    order, notes = _order(rows, start, stamps, cells, keys)
    days = dates.in_order(stamps, order)
    found = Readings(days, stamps.offset, None, cells, has_offsets=bool((stamps.offset != NONE).any()), notes=notes)
    if closing is not None:
        found.lengths = _lengths(stamps, closing, days, dates.in_order(closing, order))
    if (stamps.year == NONE).all() and (days != NONE).any():
        if keys.year is None:
            raise TableError("the dates have no year. Set one, as in year: 2025.", rows.lines[0])
        known = np.flatnonzero(days != NONE)
        days[known] = dates.into_year(days[known], keys.year, typical=True)
        found.typical, found.dropped = True, known[days[known] == NONE]
    else:
        days[stamps.year == NONE] = NONE
    if closing is None:
        _close_days(stamps.clock, days)
    clock = np.maximum(stamps.clock, 0)
    to_midnight = (clock == DAY).any() and not (stamps.clock == 0).any()
    found.marks_end = keys.stamps == "end" or (
        keys.stamps is None and closing is None and (start.is_end or to_midnight)
    )
    if "hour" in start.columns or "period" in start.columns:
        clock = _numbered(rows, start, keys, found, days, zone)
    if keys.stamps == "end" and closing is not None:
        raise TableError("the rows give both their start and their end. Remove stamps.", rows.lines[0], "stamps")
    valid = (days != NONE) & (clock != NONE)
    found.wall = np.where(valid, np.where(valid, days, 0) * DAY + clock, NONE)
    return found


def _stamps(rows: Rows, moment: Moment, keys: RowKeys) -> tuple[Stamps, Stamps | None, list[str]]:
    columns, closing = moment.columns, None
    if "date" in columns:
        cells = rows.cells(columns["date"])
        if len(columns) > 1 and cells.count("") * 2 > len(cells):  # a date only in each day's first row
            cells = pd.Series([cell or None for cell in cells]).ffill().fillna("").tolist()
        texts, fitting = dates.by_format(cells, keys.date_format) if keys.date_format else (cells, 0)
        stamps, closing = read_stamps(texts if fitting else dates.numeric_stamps(cells) or cells)
        if keys.date_format and not fitting and stamps.dated.any():
            _check_format(stamps, keys.date_format, cells, rows.lines)
    else:
        stamps = Stamps.blank(len(rows.lines))
        months = [str(month_of(cell) or cell) for cell in rows.cells(columns["month"])]
        stamps.first = _whole(_numbers(months))
        stamps.second[:] = _whole(_numbers(rows.cells(columns["day"]))) if "day" in columns else 1
        if "year" in columns:
            stamps.year = _whole(_numbers(rows.cells(columns["year"])))
        if keys.date_format:
            raise TableError("month and day have columns of their own. Remove date_format.", key="date_format")
    parts = [rows.cells(at) for at in columns.values()]
    cells = parts[0] if len(parts) == 1 else list(map(" ".join, zip(*parts, strict=True)))
    if "clock" in columns:
        times, closing = read_stamps(rows.cells(columns["clock"]))
        stamps.clock, stamps.offset = times.clock, times.offset
        stamps.first[times.clock == NONE] = NONE
    if moment.offsets is not None and (stamps.offset == NONE).all():
        words = rows.cells(moment.offsets)
        stamps.offset = np.array([round(ABBREVIATIONS[word.lower()] * HOUR) if word else NONE for word in words])
    return stamps, closing, cells


def _close_days(clock: Ints, days: Ints) -> None:
    """Where 00:00 follows the last time of its own date, it is 24:00."""
    midnight = clock == 0
    for way in (1, -1):  # oldest first, newest first
        if not midnight.any() or midnight[::way][0]:
            continue
        closes = ((np.roll(days, way) == days) & (np.roll(clock, way) >= 23 * HOUR))[midnight].all()
        # Rows in no order may look so by chance.
        if closes and np.mean(np.diff(np.where(midnight, DAY, np.maximum(clock, 0))) * way >= 0) > 0.9:
            clock[midnight] = DAY
            return


def _check_format(stamps: Stamps, date_format: str, cells: list[str], lines: Ints) -> None:
    """A format that fits no cell in full still settles the order, where the cells leave that open."""
    order, at = dates.order_in(date_format), int(stamps.dated.argmax())
    if (stamps.open != NONE).any():
        fits = order is not None and (dates.in_order(stamps, order) != NONE).any()
    else:
        fits = order is not None and (order == "ymd") == bool(re.match(r"\d{4}", cells[at]))
    if not fits:
        raise TableError(
            f"'{cells[at]}' does not fit '{date_format}'. Correct date_format, or remove it.", lines[at], "date_format"
        )


def _order(rows: Rows, moment: Moment, stamps: Stamps, cells: list[str], keys: RowKeys) -> tuple[str, list[str]]:
    if keys.date_format:
        order = dates.order_in(keys.date_format) or "ymd"
        wrong = (stamps.open != NONE) & (dates.in_order(stamps, order) == NONE)
        if wrong.any() and any((dates.in_order(stamps, o)[stamps.dated] != NONE).all() for o in ("dmy", "mdy")):
            at = int(wrong.argmax())
            raise TableError(
                f"'{cells[at]}' does not fit '{keys.date_format}'. Swap day and month in date_format.",
                rows.lines[at],
                "date_format",
            )
        return order, []
    position = moment.columns.get("date", 0)
    header = f"{rows.table.names[position]} {rows.table.unit_cell(position)}"
    if (hint := re.search(r"(?i)(?:dd|mm|yy|tt)[-./](?:dd|mm)[-./](?:yy|jj|dd)", header)) and (
        hinted := dates.order_in(hint[0])
    ):
        return hinted, []
    timed = len(np.unique(stamps.clock)) > 1 or bool(moment.columns.keys() & {"hour", "period"})
    order, by_sequence = dates.find_order(stamps, cells, rows.lines, timed)
    return order, [f"dates are read {dates.ORDERS[order]}, as only that gives days in a row."] * by_sequence


def _lengths(start: Stamps, end: Stamps, start_days: Ints, end_days: Ints) -> Ints:
    within = np.maximum(end.clock, 0) - np.maximum(start.clock, 0)
    dated = (end_days != NONE) & (start_days != NONE)
    apart = np.clip(np.where(dated, end_days, 0) - np.where(dated, start_days, 0), -1, 50_000) * DAY + within
    both = (start.offset != NONE) & (end.offset != NONE)
    apart += np.where(both, start.offset - end.offset, 0)
    return np.where(dated, apart, np.where(~end.dated & (end.clock != NONE), within % DAY, NONE))


def _numbers(cells: list[str]) -> Floats:
    numbers = pd.to_numeric(pd.Series(cells, dtype=object).str.replace(",", "."), errors="coerce").to_numpy(float)
    return np.where((numbers >= 0) & (numbers < 10_000), numbers, np.nan)


def _slots(cells: list[str]) -> Floats:
    """Hours or periods as numbers, from 7, H07 or 3B; and from 07.15, where that is a quarter past."""
    numbers = _numbers(cells)
    for at in np.flatnonzero(np.isnan(numbers)).tolist():
        numbers[at] = np.nan if (slot := slot_of(cells[at])) is None else slot
    hundredths = np.round(numbers % 1 * 100, 6)
    minutes = np.unique(hundredths[np.isfinite(hundredths)])
    if len(minutes) > 1 and np.array_equal(minutes, np.arange(len(minutes)) * 60 / len(minutes)):
        return np.floor(numbers) + hundredths / 60
    return numbers


def _whole(numbers: Floats) -> Ints:
    return np.where(numbers % 1 == 0, np.nan_to_num(numbers).astype(np.int64), NONE)


def _numbered(rows: Rows, moment: Moment, keys: RowKeys, found: Readings, days: Ints, zone: dt.tzinfo) -> Ints:
    """The time of day from the number of an hour or of a settlement period."""
    columns = moment.columns
    position = columns.get("hour", columns.get("period", 0))
    name, numbers = rows.table.called(position), _slots(rows.cells(position))
    known = np.isfinite(numbers) & (days != NONE)
    numbers = np.where(known, numbers, 0)
    low, top = numbers[known].min(initial=1), numbers.max()
    minutes = np.nan_to_num(_numbers(rows.cells(columns["minute"]))) if "minute" in columns else np.zeros(1)
    if (numbers % 1).any():  # decimal hours, or a spreadsheet's shares of a day
        found.marks_end |= keys.stamps is None and top in (1, 24) and low > 0
        return _clock(numbers * (24 if top <= 1 else 1), known)
    if (
        "hour" in columns
        and top >= 100
        and (numbers % 100 < 60).all()
        and 59 not in numbers[:-1][np.diff(numbers) == 1]
    ):
        found.marks_end |= keys.stamps is None and top == 2400 and low > 0
        return _clock(numbers // 100 + numbers % 100 / 60, known)
    if "hour" in columns and top <= 24 and (low == 0 or minutes.min() < minutes.max()) and "interval" not in columns:
        found.marks_end |= (
            keys.stamps is None and top == 24 and low == 0 and not ((numbers == 0) & (minutes == 0)).any()
        )
        return _clock(numbers + minutes / 60, known)
    per_day = next((n for n in (24, 48, 96, 288) if n - n // 24 - 1 <= top <= n + n // 24), None)
    if "hour" in columns and top < 24:
        per_day = 24
        if low > 0 and not (keys.stamps or moment.is_end or moment.is_start):
            raise TableError(
                f"'{name}' may number the hour that begins or the one that ends. Set stamps: start or stamps: end.",
                rows.lines[0],
            )
    if per_day is None:
        raise TableError(
            f"'{name}' runs up to {top:g}, which is no day of hours, half hours or quarters. "
            "Include a whole day, or name only the columns with the stamps in time.",
            rows.lines[int(numbers.argmax())],
        )
    begins = "hour" in columns and top < 24 and (keys.stamps == "start" or keys.stamps is None and moment.is_start)
    if keys.stamps == "start" and low > 0 and not begins and "hour" in columns:
        raise TableError(
            f"'{name}' runs from 1 to {top:g}, so it numbers the hour that ends. Remove stamps.", key="stamps"
        )
    step, found.marks_end = DAY // per_day, False
    slots = numbers.astype(np.int64) - (low > 0 and not begins)
    if per_day == 24:  # some markets call the repeated hour 25, and leave it where it happened
        slots[1:] = np.where((slots[1:] == 24) & (slots[:-1] < 4), slots[:-1], slots[1:])
    _count_from_midnight(found, days, slots, known, step, zone, always="period" in columns and "hour" not in columns)
    within = np.zeros(len(slots), np.int64)
    if "interval" in columns and "hour" in columns:
        parts = np.nan_to_num(_slots(rows.cells(columns["interval"]))).astype(np.int64)
        if parts.min() == 1 and parts.max() in (2, 4, 12):
            step //= parts.max()
            within = (parts - 1) * step
    found.lengths = np.full(len(slots), step)
    return np.where(known, slots * (DAY // per_day) + within, NONE)


def _clock(hours: Floats, known: np.ndarray) -> Ints:
    return np.where(known & (hours <= 24), np.round(hours * (HOUR // MINUTE) * 60).astype(np.int64) * SECOND, NONE)


def _count_from_midnight(
    found: Readings, days: Ints, slots: Ints, known: np.ndarray, step: int, zone: dt.tzinfo, always: bool
) -> None:
    """On the day of a clock change, numbers that run to 23 or 25 count elapsed time, and not the clock's."""
    codes, distinct = pd.factorize(np.where(known, days, 0) * DAY)
    blank = np.full(len(distinct), NONE)
    midnights, next_ones = localize(distinct, blank, zone).utc, localize(distinct + DAY, blank, zone).utc
    for code in np.flatnonzero(next_ones - midnights != DAY):
        rows = codes == code
        length, own = next_ones[code] - midnights[code], slots[rows]
        # Markets differ on which number of the night they repeat or leave out, so a whole day's rows are counted.
        counted = len(own) * step == length and np.array_equal(
            np.sort(own[own * step >= 4 * HOUR]), np.arange(4 * HOUR // step, DAY // step)
        )
        if counted:
            way = 1 if own[0] < own[-1] else -1
            slots[rows] = own[::way].argsort(kind="stable").argsort()[::way]
        if always or counted or (own.max() + 1) * step == length:
            found.offset[rows] = distinct[code] - midnights[code]
