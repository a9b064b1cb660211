"""The horizon, clock changes, patterns, profiles and windows. In 2024, Amsterdam's clocks changed on 31 March
(02:00 became 03:00) and on 27 October (03:00 became 02:00)."""

import numpy as np
import pytest

import energyflow as ef

ZONE = "zone: Europe/Amsterdam"
HOUSE = "house: {type: non_controllable, input: power, power: 1}"


@pytest.mark.parametrize(
    ("time", "steps", "first", "last"),
    [
        (f"start: 2024-03-31, duration: 1d, {ZONE}", 23, "2024-03-31T00:00:00+01:00", "2024-03-31T23:00:00+02:00"),
        (f"start: 2024-10-27, duration: 1d, {ZONE}", 25, "2024-10-27T00:00:00+02:00", "2024-10-27T23:00:00+01:00"),
        (f"start: 2024-10-27, duration: 24h, {ZONE}", 24, "2024-10-27T00:00:00+02:00", "2024-10-27T22:00:00+01:00"),
        (f"start: 2024-06-01T00:00Z, steps: 2, {ZONE}", 2, "2024-06-01T02:00:00+02:00", "2024-06-01T03:00:00+02:00"),
        ("start: 2024-06-01 23:00, end: 2024-06-02, step: 15min", 4, "2024-06-01T23:00:00+00:00", "2024-06-01T23:45:00+00:00"),
        ("start: 2024-02-28, end: 2024-03-01, step: 1d, zone: '+05:30'", 2, "2024-02-28T00:00:00+05:30", "2024-02-29T00:00:00+05:30"),
    ],
)  # fmt: skip
def test_horizon(site, time, steps, first, last):
    index = site(time, HOUSE).solve().flows.index
    assert (len(index), index[0].isoformat(), index[-1].isoformat()) == (steps, first, last)


def test_without_dates_steps_are_numbered(site):
    assert site("duration: 1h30min, step: 30min", HOUSE).solve().flows.index.tolist() == [0, 1, 2]


TARIFF = '{daily: {"07:00": 3, "23:00": 1}}'


@pytest.mark.parametrize(
    ("pattern", "time", "values"),
    [
        (TARIFF, "step: 6h, steps: 4", [1, (1 + 5 * 3) / 6, 3, (5 * 3 + 1) / 6]),
        (TARIFF, f"start: 2024-03-31, steps: 7, {ZONE}", [1] * 6 + [3]),
        (TARIFF, f"start: 2024-10-27, steps: 9, {ZONE}", [1] * 8 + [3]),
        (TARIFF, "step: 7d, steps: 1", [(16 * 3 + 8) / 24]),
        ('{daily: {"02:00": 5, "02:30": 0}}', f"start: 2024-10-27 01:00, steps: 4, {ZONE}", [0, 2.5, 2.5, 0]),
        # The clocks change in the middle of the step: 01:30 to 02:00, and then 03:00 to 03:30.
        ('{daily: {"00:00": 0, "03:00": 4}}', f"start: 2024-03-31 01:30, steps: 1, {ZONE}", [2]),
        ('{daily: {"00:00": 2}, weekend: {"00:00": 1}}', "start: 2024-06-07, step: 1d, steps: 4", [2, 1, 1, 2]),
        ("{daily: {0:00: 1 kW, 1:00: 0.002 MW}}", "steps: 2", [1, 2]),
    ],
)
def test_clock_pattern(drawn, pattern, time, values):
    assert drawn(pattern, time) == values


def test_a_pattern_costs_no_memory_for_steps_that_fit_no_hour(site):
    assert "100,000 steps" in site("step: 36001s, steps: 100000", HOUSE, cost=TARIFF).check()


@pytest.mark.parametrize(
    ("step", "powers"),
    [("30min", [2, 0.3, 0.3, 0]), ("1h", [1.15, 0.15]), ("2h", [0.65]), ("40min", [1.575, 0.3, 0.075])],
)
def test_a_profile_is_averaged_into_steps(site, step, powers):
    washer = "washer: {type: time_shiftable, input: power, profile: [[30min, 2], [1h, 0.3]], deadline: 90min}"
    result = site(f"step: {step}, duration: 2h", washer).solve()
    assert result.states["buy"].tolist() == pytest.approx(powers)
    assert result.cost == pytest.approx(1.3)


@pytest.mark.parametrize(
    ("time", "window", "soonest", "latest"),
    [
        ("duration: 1d", "", [0], [22]),
        ("duration: 1d", "earliest: 08:30, deadline: 18:00", [9], [16]),
        ("duration: 1d", "earliest: 3h, deadline: 24:00", [3], [22]),
        ("duration: 2d", "earliest: 22:00, deadline: 06:00", [22], [28]),
        ("duration: 2d", "earliest: 06:00, deadline: 06:00", [6], [28]),
        ("start: 2024-06-01 20:00, duration: 1d", "earliest: 08:00, deadline: 18:00", [12], [20]),
        ("start: 2024-06-01 20:00, duration: 1d", "deadline: 07:00", [0], [9]),
        ("start: 2024-06-01, duration: 2d", "earliest: 2024-06-02 01:00, deadline: 2024-06-02T09:00+02:00", [25], [29]),
        ("duration: 2d", "earliest: 08:00, deadline: 18:00, every: 1d", [8, 32], [16, 40]),
        ("duration: 2d", "every: 1d", [0, 24], [22, 46]),
        ("duration: 33h", "earliest: 08:00, deadline: 18:00, every: 1d", [8], [16]),
        ("duration: 34h", "earliest: 08:00, deadline: 18:00, every: 1d", [8, 32], [16, 32]),
        ("start: 2024-06-01 17:00, duration: 1d", "earliest: 08:00, deadline: 18:00, every: 1d", [15], [22]),
        ("duration: 2d", "earliest: 22:00, deadline: 06:00, every: 1d", [22, 46], [28, 46]),
        (f"start: 2024-03-30, duration: 2d, {ZONE}", "earliest: 08:00, deadline: 18:00, every: 1d", [8, 31], [16, 39]),
        (f"start: 2024-10-26, duration: 2d, {ZONE}", "earliest: 08:00, deadline: 18:00, every: 1d", [8, 33], [16, 41]),
        (f"start: 2024-10-26, duration: 2d, {ZONE}", "every: 1d", [0, 24], [22, 47]),
        (f"start: 2024-03-30 12:00, steps: 24, {ZONE}", "earliest: 22:00, deadline: 06:00", [10], [15]),
        (f"start: 2024-03-31, steps: 9, {ZONE}", "earliest: 02:30, deadline: 08:00", [2], [5]),
    ],
)  # fmt: skip
def test_the_ends_of_a_window(site, time, window, soonest, latest):
    """A run of two hours, with a cost that rises from step to step, and then one that falls."""
    steps = len(site(time, HOUSE).solve().flows)
    for costs, expected in ((range(steps), soonest), (range(steps, 0, -1), latest)):
        washer = f"washer: {{type: time_shiftable, input: power, profile: [1, 1], cost: {list(costs)}, {window}}}"
        assert np.flatnonzero(site(time, washer).solve(gap=0).states["washer"]).tolist() == expected


def test_a_window_too_short_in_itself_has_no_schedule(site):
    washer = (
        "washer: {type: time_shiftable, input: power, profile: [1, 1], earliest: 08:00, deadline: 09:00, every: 1d}"
    )
    with pytest.raises(ef.InfeasibleError, match="washer"):
        site("duration: 2d", washer).solve()


def test_peaks_are_billed_by_local_month(load):
    result = load(f"""
        time: {{start: 2024-01-31 22:00, steps: 4, {ZONE}}}
        pools: [power]
        devices:
          house: {{type: non_controllable, input: power, power: [1, 5, 3, 2]}}
          grid: {{type: grid, pool: power, buy_price: 0, peak_cost: 10, peak_period: month, peak_so_far: 4}}
    """).solve()
    assert result.cost == pytest.approx(10 * (5 - 4) + 10 * 3)


def test_a_message_tells_the_two_repeated_hours_apart(site):
    with pytest.raises(ef.ScenarioError, match=r"2024-10-27 02:00\+01:00"):
        site(f"start: 2024-10-27 01:00, steps: 3, {ZONE}", "sun: {type: pipe, output: power, max: [1, 1, -1]}")


def test_a_missing_zone_is_doubted_where_the_data_keeps_a_local_clock(site, write):
    write("time,price\n2024-06-01T02:00+02:00,1\n2024-06-01T03:00+02:00,2\n", "prices.csv")
    time, cost = "start: 2024-06-01, steps: 2", "{file: prices.csv}"
    assert any("time: has no zone" in each for each in site(time, cost=cost).solve().warnings)
    assert not any(
        "zone" in each.partition(".yaml")[2] for each in site(f"{time}, zone: UTC", cost=cost).solve().warnings
    )


def test_a_repeating_window_without_a_deadline_lasts_to_the_end_of_its_day(site):
    washer = "washer: {type: time_shiftable, input: power, profile: [1], earliest: 2024-06-02 20:00, every: 1d}"
    result = site("start: 2024-06-01, duration: 3d", washer, cost="100 - elapsed()").solve()
    assert result.states["washer"].to_numpy().nonzero()[0].tolist() == [47, 71]
