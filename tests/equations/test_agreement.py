"""Every way to a solver gives the answers that the worked cases state."""

import os

import pyomo.environ as pyo
import pytest

import energyflow as ef
from tests.equations.programs import (
    ODD_NAMES,
    READERS,
    need,
    oddly_named,
    optimum_by_cbc,
    optimum_by_glpsol,
    optimum_by_highs,
)
from tests.worked_cases import EXPECTED, SOLVABLE, path_of

PROGRAMS = {"glpk": "glpsol", "cbc": "cbc"}
# With every rule in every step, these have over 10,000 binaries.
LARGE = [name for name in SOLVABLE if name.startswith("kinetic")]
SMALL = [name for name in SOLVABLE if name not in LARGE]


def right_objective(name):
    return pytest.approx(EXPECTED[name]["objective"], rel=EXPECTED[name].get("tolerance", 1e-6), abs=1e-6)


@pytest.mark.parametrize("solver", PROGRAMS)
@pytest.mark.parametrize("name", SOLVABLE)
def test_other_solver(name, solver):
    need(PROGRAMS[solver])
    result = ef.load(path_of(name)).solve(solver=solver, gap=0)
    assert (result.status, result.objective, result.gap) == ("optimal", right_objective(name), 0)


@pytest.mark.parametrize("name", SMALL)
def test_pyomo_model_alone_and_handed_back(name):
    scenario = ef.load(path_of(name))
    model = scenario.to_pyomo()
    assert scenario.solve(model=model, gap=0).objective == right_objective(name)
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.objective) == right_objective(name)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("name", SMALL)
def test_exported_file(tmp_path, name, suffix):
    path = tmp_path / f"model{suffix}"
    ef.load(path_of(name)).export(path)
    assert ef.import_model(path).solve(gap=0).objective == right_objective(name)
    for optimum in READERS:
        assert optimum(path) == right_objective(name), optimum.__name__


@pytest.mark.skipif(not os.environ.get("CI"), reason="takes a quarter of a minute; set CI to run it")
@pytest.mark.parametrize("name", LARGE)
def test_large_complete_model(tmp_path, name):
    scenario = ef.load(path_of(name))
    assert scenario.solve(model=scenario.to_pyomo()).objective == right_objective(name)
    for path in (tmp_path / "model.lp", tmp_path / "model.mps"):
        scenario.export(path)
        # GLPK's tree is too slow here. The curve is convex, so the relaxation has the same optimum.
        found = [optimum_by_highs(path), optimum_by_cbc(path), optimum_by_glpsol(path, "--nomip")]
        assert found == [right_objective(name)] * 3


@pytest.mark.parametrize("solver", PROGRAMS)
@pytest.mark.parametrize("name", [name for name in EXPECTED if EXPECTED[name].get("status") == "infeasible"])
def test_infeasible_case_is_diagnosed(name, solver):
    need(PROGRAMS[solver])
    with pytest.raises(ef.InfeasibleError, match=EXPECTED[name]["mentions"][0]) as caught:
        ef.load(path_of(name)).solve(solver=solver)
    assert caught.value.status == "infeasible"


@pytest.mark.parametrize("optimum", READERS)
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_odd_names_in_files(tmp_path, suffix, optimum):
    oddly_named().export(tmp_path / f"model{suffix}")
    assert optimum(tmp_path / f"model{suffix}") == pytest.approx(9 * len(ODD_NAMES))


def test_odd_names_in_pyomo():
    scenario = oddly_named()
    model = scenario.to_pyomo()
    assert scenario.solve(model=model).objective == pytest.approx(9 * len(ODD_NAMES))
    assert [pyo.value(model.states[name, 1]) for name in ODD_NAMES] == [2] * len(ODD_NAMES)


AWKWARD = {
    "no variable": ("{a: {type: non_controllable, input: p, power: 1}, b: {type: non_controllable, output: p, power: 1}}", "cost + 3", 3),
    "no cost": ("{a: {type: non_controllable, input: p, power: 1}, b: {type: pipe, output: p}}", "cost", 0),
    "constant": ("{a: {type: non_controllable, input: p, power: 1}, b: {type: pipe, output: p, cost: 2}}", "cost - 7", -5),
    "unbounded integer": ("{a: {type: non_controllable, input: p, power: 7}, b: {type: converter, flows: {p: 1}, max: inf, cost: 1}}", "cost", 7),
    "free integer": ("{a: {type: non_controllable, output: p, power: 7}, b: {type: converter, flows: {p: 1}, min: -inf, max: inf, cost: 1}}", "cost", -7),
    "negative bounds": ("{a: {type: pipe, output: p, min: -inf, max: -2, cost: -1}, b: {type: pipe, output: p}}", "cost", 2),
    "variable in no row": ("{a: {type: pipe, flows: {p: 0}, min: 2}, b: {type: pipe, output: p, cost: 1}, c: {type: converter, flows: {p: 0}}}", "cost", 0),
}  # fmt: skip


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_model(load, tmp_path, case):
    devices, goal, expected = AWKWARD[case]
    scenario = load(f"time: {{steps: 1}}\npools: [p]\ndevices: {devices}\nminimize: {goal}")
    assert scenario.solve(model=scenario.to_pyomo()).objective == pytest.approx(expected)
    for suffix in (".lp", ".mps"):
        scenario.export(tmp_path / f"model{suffix}")
        for optimum in READERS:
            assert optimum(tmp_path / f"model{suffix}") == pytest.approx(expected), (suffix, optimum.__name__)
    for solver in PROGRAMS:
        assert scenario.solve(solver=solver).objective == pytest.approx(expected)
