"""The summary, --json, --out and --set, and solves that are cut short."""

import csv
import json
import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

import energyflow as ef

# The battery fills with 1 kWh in the first half hour, and covers half of the second.
HOME = """
    name: Home
    time: {start: 2024-10-27T02:30+02:00, step: 30min, steps: 2, zone: Europe/Amsterdam}
    parameters: {size: 1 kWh}
    pools: [power]
    devices:
      house: {type: non_controllable, input: power, power: [1, 4]}
      grid: {type: grid, pool: power, buy_price: [0.2, 0.6]}
      battery: {type: battery, pool: power, capacity: size}
      kettle: {type: time_shiftable, input: power, profile: [2]}
"""


def words(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_summary(cli, write):
    assert {
        "Status optimal", "Time 2 steps of 30min from 2024-10-27 02:30+02:00 (Europe/Amsterdam)", "Cost 1.10 EUR",
        "Pool power in (kWh) out (kWh) peak (kW)", "house 0 2.5 4", "grid 3.5 0 5", "battery 1 1 2",
        "kettle 2024-10-27 02:30+02:00",
    } <= set(words(cli("solve", write(HOME)).stdout))  # fmt: skip


def test_summary_of_a_hundred_homes_with_long_names_fits_one_screen():
    scenario, long = ef.Scenario(time={"start": "2024-06-01", "steps": 8}), " of the long and winding street" * 4
    for number in range(100):
        pool = f"pool {number}{long}"
        scenario.add_pool(pool)
        scenario.add(
            ef.Composite(f"grid {number}{long}", type="grid", pool=pool, buy_price=[1, 2] * 4),
            ef.NonControllable(f"house {number}", input=pool, power=1),
            ef.Buffer(f"store {number}", pool=pool, capacity=1),
            ef.TimeShiftable(f"washer {number}{long}", input=pool, profile=[1], every="2h"),
        )
    lines = str(scenario.solve()).splitlines()
    assert "Cost 1,200.00 EUR" in words("\n".join(lines))
    assert len(lines) <= 40 and max(map(len, lines)) <= 100


def test_json_and_set(cli, write):
    summary = json.loads(cli("solve", write(HOME), "--json", "--set", "size=500 Wh").stdout)
    wanted = {"format": 1, "status": "optimal", "gap": 0, "sizes": {}} | dict.fromkeys(
        ("objective", "bound", "cost"), pytest.approx(1.3)
    )
    assert {key: summary[key] for key in wanted} == wanted
    assert set(summary["seconds"]) == {"read", "compile", "solve"} and "message" not in summary


@pytest.mark.parametrize(
    ("setting", "told"), [("sise=1", "Did you mean 'size'?"), ("size", "NAME=VALUE"), ("size=1 kW", "a power")]
)
def test_a_wrong_setting(cli, write, setting, told):
    outcome = cli("solve", write(HOME), "--json", "--set", setting)
    assert outcome.exit_code == 2 and told in outcome.stderr


@pytest.mark.parametrize(
    ("status", "device"),
    [("infeasible", "{type: pipe, output: p, min: 1}"), ("unbounded", "{type: pipe, flows: {p: 0}, cost: -1}")],
)
def test_without_a_schedule_the_old_tables_go(cli, write, tmp_path, status, device):
    cli("solve", write(HOME), "--out", "out")
    outcome = cli("solve", write(f"time: {{steps: 1}}\npools: [p]\ndevices: {{x: {device}}}"), "--json", "--out", "out")
    summary = json.loads(outcome.stdout)
    assert (outcome.exit_code, summary["status"], summary["objective"]) == (1, status, None) and summary["message"]
    assert os.listdir(tmp_path / "out") == ["summary.json"]
    with pytest.raises(ef.InfeasibleError) as caught:
        ef.load_result("out")
    assert (caught.value.status, str(caught.value), caught.value.partial) == (status, summary["message"], None)


def test_a_flag_is_written_as_in_the_scenario(cli, write):
    assert cli("solve", write(HOME), "--gap", "1%", "--time-limit", "5min").exit_code == 0
    outcome = cli("solve", write(HOME), "--gap", "101%", "--time-limit", "soon")
    assert outcome.exit_code == 2 and "relative gap" in outcome.stderr and "seconds" in outcome.stderr


def test_out_and_back(cli, write, tmp_path):
    path = write(HOME)
    printed = cli("solve", path, "--out", "deep/out", "--json").stdout
    folder = tmp_path / "deep" / "out"
    assert json.loads((folder / "summary.json").read_text()) == json.loads(printed)
    assert (folder / "levels.csv").read_text().splitlines() == [
        "time,battery.store", "2024-10-27T02:30:00+02:00,1.0", "2024-10-27T02:00:00+01:00,0.0",
    ]  # fmt: skip
    loaded, solved = ef.load_result(folder), ef.load(path).solve()
    assert loaded.flows["battery:power"].tolist() == [-2, 2]
    assert loaded.prices["power"].tolist() == pytest.approx([0.2, 0.6])
    assert loaded.costs["cost"].to_dict() == pytest.approx({"grid.buy": 1.1})
    for table in ("flows", "levels", "states", "prices", "costs"):
        pd.testing.assert_frame_equal(getattr(loaded, table), getattr(solved, table), check_freq=False)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("summary.json", "[]"),
        ("summary.json", '{"format": 1, "objective": 1, "zone": "UTC"}'),
        ("flows.csv", "time\n\n"),
    ],
)
def test_a_damaged_folder_is_refused(load, tmp_path, name, text):
    load(HOME).solve().save(tmp_path / "out")
    (tmp_path / "out" / name).write_text(text)
    with pytest.raises(ef.ScenarioError, match=f"{name}.*damaged"):
        ef.load_result(tmp_path / "out")


def test_names_stay_text_in_csv(tmp_path):
    names = ["=1+1", "+a", "-a", "@a", "\t=a", "\n=a", " =a", "'a", 'a,"b"', "a\rb", "time"]
    scenario = ef.Scenario(time={"steps": 1}, pools=["=p"])
    scenario.add(*(ef.Pipe(name, output="=p", cost=1) for name in names))
    scenario.solve().save(tmp_path)
    for path in tmp_path.glob("*.csv"):
        with path.open(newline="") as file:
            assert not [cell for row in csv.reader(file) for cell in row if cell.lstrip().startswith(tuple("=+-@"))]
    loaded = ef.load_result(tmp_path)
    assert list(loaded.states) == list(loaded.costs.index) == names


def test_an_output_never_replaces_an_input(cli, write, tmp_path):
    prices = write("price\n0.2\n0.6\n", "prices.csv")
    path = write(HOME.replace("[0.2, 0.6]", "{file: prices.csv}"))
    outcome = cli("solve", path, "--out", ".")
    assert outcome.exit_code == 2 and "is an input" in outcome.stderr
    os.link(path, tmp_path / "alias.yaml")
    with pytest.raises(ef.ScenarioError, match="is an input"):
        ef.load(path).save(tmp_path / "alias.yaml")
    assert sorted(os.listdir()) == ["alias.yaml", "prices.csv", "scenario.yaml"]
    assert prices.read_text() == "price\n0.2\n0.6\n"
    assert "is a file, not a folder" in cli("solve", path, "--out", "prices.csv").stderr


@pytest.mark.parametrize(
    ("flags", "told"),
    [
        (["--out", ""], "expected the path"),
        (["--report", ""], "expected the path"),
        (["--save-state", ""], "expected the path"),
        (["--report", "report.pdf"], ".html"),
        (["--out", "out", "--report", "out"], "twice"),
        (["--out", "out", "--save-state", "./out/summary.json"], "twice"),
        (["--out", "out", "--save-state", "now.json", "--state-at", "3"], "from 0 to 2"),
    ],
)
def test_an_output_that_cannot_be_made_is_refused_before_any_is_written(cli, write, flags, told):
    outcome = cli("solve", write(HOME), *flags)
    assert outcome.exit_code == 2 and told in outcome.stderr
    assert os.listdir() == ["scenario.yaml"]


def test_a_full_disk_leaves_the_old_result_whole(load, tmp_path, monkeypatch):
    folder, write_bytes = tmp_path / "out", Path.write_bytes
    load(HOME).solve().save(folder)
    before = {path: path.read_bytes() for path in folder.iterdir()}

    def fill_up(path, data):
        write_bytes(path, data[:5])
        if data.startswith(b"{"):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    with pytest.raises(ef.ScenarioError, match="No space left"):
        load(HOME, size=0).solve().save(folder)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.fixture
def hard(write):
    """A market split problem: schedules are easy to find, and the proof would take years."""
    rng, pools = random.Random(1), list("abcdef")
    flows = [{pool: rng.randrange(100) for pool in pools} for _ in range(50)]
    devices = {f"unit{number}": {"type": "converter", "flows": each} for number, each in enumerate(flows)}
    for pool in pools:
        devices[f"need_{pool}"] = {"type": "non_controllable", "input": pool, "power": sum(f[pool] for f in flows) // 2}
        devices |= {f"{side}_{pool}": {"type": "pipe", side: pool, "cost": 1} for side in ("input", "output")}
    return write(yaml.safe_dump({"time": {"steps": 1}, "pools": pools, "devices": devices}))


def assert_valid_but_unproven(result):
    assert result.status == "feasible"
    assert result.gap == pytest.approx((result.objective - result.bound) / result.objective) and result.gap > 0
    assert result.flows.filter(like=":a").sum(axis=1).item() == pytest.approx(0, abs=1e-6)


def test_a_time_limit_returns_the_best_schedule_so_far(hard):
    result = ef.load(hard).solve(time_limit=1.5)
    assert_valid_but_unproven(result)
    assert "time limit" in str(result)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no SIGINT for a single process")
def test_ctrl_c_returns_the_best_schedule_so_far(hard, tmp_path):
    command = [sys.executable, "-m", "energyflow", "solve", hard, "--out", tmp_path / "out", "--time-limit", "60"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        progress = next(line for line in process.stderr if "best" in line)
        process.send_signal(signal.SIGINT)
        printed, _ = process.communicate()
    assert "gap" in progress
    assert process.returncode == 0 and "interrupted" in printed
    assert_valid_but_unproven(ef.load_result(tmp_path / "out"))
