import re
import subprocess

import pytest

import energyflow as ef
from energyflow.views.explain import size
from tests.equations.programs import need, oddly_named
from tests.worked_cases import EXPECTED, path_of

EVERYTHING = """
time: {start: 2024-06-01, step: 30min, steps: 8}
sizes: {big: {max: 20, cost: 0.1, lot: 2}}
pools: [power, heat]
devices:
  house: {type: non_controllable, input: power, power: [1, 2, 1, 2, 3, 4, 3, 2]}
  roof: {type: non_controllable, output: power, power: 0.1 * big}
  grid: {type: grid, pool: power, buy_price: 2, sell_price: 0.1, max_import: 17, peak_cost: 2, peak_interval: 1h}
  store: {type: buffer, pool: power, capacity: big, max_charge: 0.5 * big, max_discharge: 3, charge_efficiency: 0.9,
          self_discharge: 19%, loss_pool: heat, initial: cyclic}
  tank: {type: buffer, pool: heat, capacity: 99, initial: 3, final_min: 2, set_point: {level: 1, converter: chp}}
  chp: {type: converter, flows: {power: 2, heat: 4}, start_cost: 2, min_on: 2h, startup: {power: [0.5, 1]}}
  washer: {type: time_shiftable, input: power, profile: [1, 2, 1, 1, 1]}
  dryer: {type: time_shiftable, input: power, profile: [2, 1], after: washer}
  a: {type: pipe, output: heat, max: 1, cost: 3, ramp: 1}
  b: {type: pipe, output: heat, max: 2, cost: 2}
  home: {type: battery, pool: power, capacity: 2, max_charge: 1, charge_efficiency: 0.9, for_each: 30}
ordered: [[a, b]]
minimize: ["cost + 2 * peak(grid.buy, above=1)", "deviation(a, 0.5) + fluctuation(b, 1)"]
limits: [total(b) <= 5, starts(chp) <= 2]
"""


def flat(text):
    return " ".join(text.split())


@pytest.fixture
def unsolved(monkeypatch):
    monkeypatch.setattr(size, "MOST_ENTRIES", 0)


def test_formulas(load, unsolved):
    text = flat(load(EVERYTHING).explain())
    for expected in (
        "flow[power, t] = 2 * x[t] - 1.5 * start[t] - start[t-1]",  # 0.5 and 1 in place of 2
        "flow[heat, t] = 2 * level[t-1] - 2 * level[t]",
        "sum(start[t-i] for i = 0..3) <= x[t] It stays on once it has started.",
        "level[t-1] + M[t] * chp.x[t] >= set_point[t]",
        "sum(profile[i] * x[t-i] for i = 0..4) Its flow into power. Here profile is -1, -2, -1, -1, -1.",
        "first..last is 0..3",
        "waiting[t] = waiting[t-1] + washer.x[t-5] - x[t]",
        "-house.power[t] + 0.1 * big.size + grid.buy.x[t] - grid.sell.x[t]",
        "grid.buy.x[t] <= M[t] * active[t] grid.buy flows only while its switch allows. Here M is 17.",
        "Here self_discharge is 0.19; charge_efficiency is 0.9",
        "total(b) <= 5",
        "minimize cost + 2 * peak(grid.buy, above=1)",
        "too large to solve here",
    ):
        assert expected in text


@pytest.mark.parametrize("step", [2, "2", "01:10", "70min", "2024-06-01 01:00"])
def test_one_step_of_one_device(load, step):
    text = flat(load(EVERYTHING).explain(device="store", step=step))
    assert "-0.9 * level[1] + level[2] - 0.45 * charge[2] + 0.5 * discharge[2] = 0" in text  # 0.81 ** 0.5 is kept
    assert "chp" not in text


def test_terms_and_limits_read_as_they_were_written(load):
    text = load("""
        time: {steps: 1}
        pools: [power]
        devices: {grid: {type: pipe, output: power}, load: {type: pipe, input: power}}
        minimize: peak(grid, above=2) + 2 * peak(grid, above=3)
        limits: [total(grid) >= 5]
    """).explain()
    assert "minimize peak(grid, above=2) + 2 * peak(grid, above=3)" in flat(text)
    assert re.search(r"Term peak\(grid, above=3\)[^T]*The[^T]*Here above is 3", text)
    assert "constraint total(grid) >= 5" in flat(text)


def test_a_family_is_shown_once_and_any_member_on_request(load, unsolved):
    scenario = load(EVERYTHING)
    text = flat(scenario.explain())
    assert "29 more like home[0]" in text and "58 more flows" in text and "home[17].store" not in text
    member = scenario.explain(device="home[17]")
    assert "Pool home[17].cell" in member and "Rule exclusive(home[17].charger" in member and "home[0]" not in member
    assert "29 more like home[0]" in scenario.explain(device="home")


def test_members_with_other_formulas_are_not_folded(load):
    rows = "[{r: null}, {r: null}, {r: null}, {r: null}, {r: 1}]"
    text = load(
        f"time: {{steps: 2}}\npools: [p]\ndevices: {{d: {{type: pipe, output: p, ramp: r, for_each: {rows}}}}}"
    ).explain()
    assert re.findall(r"Pipe (\S+)", text) == ["d[0]", "d[4]"]


@pytest.mark.parametrize(
    ("more", "said"),
    [
        (", b: {type: pipe, output: p, cost: 2}", "2 variables (1 integer), 1 constraint and 2 nonzeros. The LP relaxation gives 0.75 and the optimum is 6: a gap of 5.25"),
        ("", "gives 0.75, but no schedule has whole numbers"),
        (", b: {type: non_controllable, input: p, power: 9}", "relaxation is infeasible"),
        (", b: {type: pipe, flows: {p: 0}, cost: -1}", "relaxation is unbounded"),
    ],
)  # fmt: skip
def test_size_and_gap(load, more, said):
    devices = "a: {type: non_controllable, input: p, power: 3}, c: {type: converter, flows: {p: 4}, cost: 1}"
    assert said in flat(load(f"time: {{steps: 1}}\npools: [p]\ndevices: {{{devices}{more}}}").explain())


def test_bounds_that_solve_tightens_are_mentioned(load):
    text = load("""
        time: {steps: 4}
        pools: [heat]
        devices:
          rooms: {type: non_controllable, input: heat, power: 1}
          heater: {type: converter, flows: {heat: 3}, cost: 1}
          tank: {type: buffer, pool: heat, capacity: 4}
        """).explain()
    assert "rounds the bounds of tank" in flat(text)
    assert "gives 1.33333 and the optimum is 2" in flat(text)  # 4 kWh, at 3 for each hour on


def test_gap_is_not_claimed_without_time_to_solve(load, monkeypatch):
    monkeypatch.setattr(size, "SECONDS", 0)
    assert "was not solved" in flat(load(EVERYTHING).explain())


@pytest.mark.parametrize("name", [name for name in EXPECTED if EXPECTED[name].get("status") != "refused"])
def test_every_pool_of_a_worked_case_has_its_row(name, unsolved):
    scenario = ef.load(path_of(name))
    pools = [
        data["name"]
        for _, data in scenario.graph().nodes(data=True)
        if data["type"] == "pool" and not data["composite"]
    ]
    for text in (scenario.explain(), scenario.explain(step=0)):
        assert all(re.search(rf"\nPool {pool}\n  constraint", text) for pool in pools)


@pytest.mark.parametrize("step", [None, 1])
@pytest.mark.parametrize("odd", [False, True])
def test_latex_compiles(load, tmp_path, unsolved, odd, step):
    need("pdflatex")
    text = (oddly_named() if odd else load(EVERYTHING)).explain(format="latex", step=step)
    assert text.isascii() and "\\input" not in text
    (tmp_path / "e.tex").write_text(text)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "e.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout[-1500:]
    log = (tmp_path / "e.log").read_text()
    assert "Missing character" not in log and (odd or "Overfull" not in log)


def test_names_stay_text_in_markdown(unsolved):
    text = oddly_named().explain(format="markdown")
    assert "<b>" not in text and "](" not in text.replace("\\](", "") and "电池" in text
    assert all(line == "$$" for line in text.splitlines() if "$" in line)


def test_format_follows_the_suffix(cli, write, tmp_path):
    path = write(EVERYTHING)
    for name, start in (("e.tex", "\\documentclass"), ("e.md", "# "), ("e.txt", "A scenario")):
        assert cli("explain", path, "--device", "chp", "-o", name).exit_code == 0
        assert (tmp_path / name).read_text().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("--device", "tnak"), "Did you mean 'tank'"),
        (("--step", "8"), "0 to 7"),
        (("--step", "-1"), "0 to 7"),
        (("--step", "18:00"), "outside the horizon"),
        (("--step", "soon"), "not a date"),
        (("-o", "e.pdf"), ".txt, .md or .tex"),
        (("-o", "scenario.yaml", "--format", "text", "--step", "0"), "is an input"),
    ],
)
def test_bad_request(cli, write, arguments, said):
    outcome = cli("explain", write(EVERYTHING), *arguments)
    assert outcome.exit_code == 2 and said in outcome.stderr


def test_devices_are_counted_and_a_profile_under_way_is_explained(load, unsolved):
    scenario = load("""
        time: {steps: 3}
        pools: [p]
        devices:
          a: {type: pipe, input: p}
          b: {type: pipe, output: p}
          house: {type: non_controllable, input: p, power: 1}
          engine: {type: converter, flows: {p: 5}, startup: {p: [1, 2]}, initial: 1, initial_for: 1h}
    """)
    text = flat(scenario.explain())
    assert "2 pipes, 1 non-controllable device, 1 converter." in text
    assert "carried_over, from what began before the first step, is 3, 0, 0" in text  # it gives 2 in place of 5
