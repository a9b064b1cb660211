import datetime as dt
import io

import openpyxl
import pytest

from energyflow import limits
from energyflow.errors import ScenarioError
from tests.files.reading import assert_series, workbook

DAY = dt.datetime(2024, 6, 13)
HOUR = dt.timedelta(hours=1)
PLAIN = [["time", "x"], [DAY, 1.234], [DAY + HOUR, 2]]


@pytest.mark.parametrize(
    "rows",
    [
        PLAIN,
        [["Report"], [], *([None, *row] for row in PLAIN), [None, "Total", 3.234]],
        [["time", "x"], [DAY, 1.234], [DAY + HOUR - dt.timedelta(milliseconds=3), "2,0"]],
        [["time", "x"], ["2024-06-13 00:00", 1.234], [DAY + HOUR, 2]],
        [["time", "x"], ["13/06/2024 00:00", 1.234], [DAY + HOUR, 2]],
        [["date", "time", "x"], [DAY.date(), dt.time(0), 1.234], [DAY.date(), dt.time(1), 2]],
        [["date", "x"], [45456, 1.234], [45456 + 1 / 24, 2]],
        [["date", "time", "x"], [45456, 0, 1.234], [45456, 1 / 24, 2]],
    ],
)
def test_cells_of_any_type(table, rows):
    assert_series(table(workbook(data=rows)), DAY, [1.234, 2])


def test_time_cell_of_24_hours(table):
    rows = [["date", "time", "x"], [DAY, dt.time(23), 1], [DAY, dt.timedelta(hours=24), 2]]
    assert_series(table(workbook(data=rows)), "2024-06-13 22:00", [1, 2])


def test_sheets(table):
    assert_series(table(workbook(about=[["Made up"]], data=PLAIN)), DAY, [1.234, 2])
    two = workbook(North=PLAIN, South=[["time", "x"], [DAY, 5], [DAY + HOUR, 6]])
    assert_series(table(two, sheet="south"), DAY, [5, 6])
    with pytest.raises(ScenarioError, match="'North', 'South' all hold data.* sheet:"):
        table(two)
    with pytest.raises(ScenarioError, match="no sheet 'Suoth'. Did you mean 'South'"):
        table(two, sheet="Suoth")


def test_messages_give_the_sheets_row(table):
    with pytest.raises(ScenarioError, match="csv:6: 'x' has no value"):
        table(workbook(data=[[], [], *PLAIN, [DAY + 2 * HOUR, "=1+1"]]))


def test_damaged_workbook(table):
    with pytest.raises(ScenarioError, match="damaged"):
        table(workbook(data=PLAIN)[:-100])


def test_limit_on_what_a_workbook_unpacks_to(table, monkeypatch):
    content = workbook(data=[["x"], *[[1]] * 2000])
    monkeypatch.setattr(limits, "TABLE_BYTES", 2 * len(content))
    with pytest.raises(ScenarioError, match="unpacks to over the limit"):
        table(content)


def test_hidden_sheet_is_passed_over(table):
    book, content = openpyxl.load_workbook(io.BytesIO(workbook(data=PLAIN, helper=[[1], [2]]))), io.BytesIO()
    book["helper"].sheet_state = "hidden"
    book.save(content)
    assert_series(table(content.getvalue()), DAY, [1.234, 2])
