import gzip
import itertools
import json
import random

import pytest
import yaml

import energyflow as ef
from tests.equations.programs import ODD_NAMES

# Minimise x - 2 y + 5 with x + y <= 4.5, 1 <= x <= 3 as a range, y whole: x = 1, y = 3, objective 0.
MPS = """\
NAME small
ROWS
 N obj
 L r1
 G r2
 N unused
COLUMNS
 x obj 1 r1 1
 x r2 1 unused 4
 M 'MARKER' 'INTORG'
 y obj -2 r1 1
 M 'MARKER' 'INTEND'
RHS
 rhs r1 4.5 r2 1
 rhs obj -5
RANGES
 range r2 2
BOUNDS
 FR b x
 PL b y
ENDATA
"""


def lp(objective, rows, more=""):
    return f"{objective}\nsubject to\n{rows}\n{more}\nend\n"


def optimum(path):
    ef.import_model(path).save(path.with_suffix(".yaml"))
    return ef.load(path.with_suffix(".yaml")).solve().objective


@pytest.mark.parametrize("name", ["flugpl", "egout", "boeing2", "e226", "galenet"])
def test_public_instance(cli, reference_data, name):
    known = yaml.safe_load((reference_data / "mps/expected.yaml").read_text())["cases"][name]["recomputed"]
    assert cli("import", reference_data / f"mps/{name}.mps", "-o", "s.yaml").exit_code == 0
    summary = json.loads(cli("solve", "s.yaml", "--json").stdout)
    assert (summary["status"], summary["objective"]) == (known["status"], pytest.approx(known.get("objective")))


def test_rows_are_pools_and_columns_devices(write):
    scenario = ef.import_model(write(MPS, "m.mps"))
    assert dict(scenario.graph().nodes(data="type")) == {
        "r1": "pool", "r2": "pool", "x": "pipe", "y": "converter", "r1_slack": "pipe", "r2_slack": "pipe",
    }  # fmt: skip
    result = scenario.solve()
    assert (result.objective, *result.states.loc[0, ["x", "y"]]) == pytest.approx((0, 1, 3))


@pytest.mark.parametrize("sense", ["OBJSENSE\n MAX", "OBJSENSE MAX", "OBJSENSE MAXIMIZE"])
def test_maximum_is_negated_and_said(cli, write, sense):
    # y = 0 and x = 3 give 8.
    outcome = cli("import", write(MPS.replace("ROWS", f"{sense}\nROWS"), "m.mps"), "-o", "s.yaml")
    assert "maximises" in outcome.stderr
    with open("s.yaml") as file:
        assert "maximises" in yaml.safe_load(file)["description"]
    assert ef.load("s.yaml").solve().objective == pytest.approx(-8)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (lp("min\n x - y", "", "bounds\n 2 <= x\n y <= 7"), -5),  # no rows
        (lp("min\n x + 1e-05", " empty: 0 x >= -1\n zero: 0 x = 0\n x: x >= 2"), 2.00001),
        (lp("min\n x", " c: x >= 1\n c: x >= 4"), 4),
        (lp("min\n x + c_slack", " c: x + c_slack >= 1\n c_slack: x = 0.25"), 1),
        (lp("min\n x", " x + y = 0", "bounds\n x free\n -2.5 <= y <= 3.5\ngeneral\n y"), -3),
        (lp("min\n x + 3 y", " x + y >= 2", "bounds\n 5 <= x <= 9\nsemi-continuous\n x"), 5),
        (lp("min\n x + 2 y", " x + y >= 2", "bounds\n 5 <= x <= 9\nsemi-continuous\n x"), 4),
        (lp("min\n cost + inf_ + true", " null: cost + inf_ + true >= 2"), 2),
    ],
)
def test_small_model(write, text, expected):
    assert optimum(write(text, "m.lp")) == pytest.approx(expected)


@pytest.mark.parametrize("bounds", ["bounds\n 3 <= x <= 1", "bounds\n 0.2 <= x <= 0.8\ngeneral\n x"])
def test_bounds_that_leave_no_value(write, bounds):
    with pytest.raises(ef.InfeasibleError):
        optimum(write(lp("min\n x", " x >= 0", bounds), "m.lp"))


def test_odd_names(write):
    names = [*sorted({"".join(name.split()) for name in ODD_NAMES}), "1e3", "010", "a[0]", "a.b", "a:b", "~", "=1"]
    rows, columns = (("".join(form.format(name) for name in names)) for form in (" G {}\n", " {0} obj 1 {0} 1\n"))
    sides = "".join(f" rhs {name} 2\n" for name in names)
    path = write(f"NAME\nROWS\n N obj\n{rows}COLUMNS\n{columns}RHS\n{sides}ENDATA\n", "m.mps")
    assert optimum(path) == pytest.approx(2 * len(names))


def test_fixed_columns_with_spaces_in_names(write):
    lines = ["NAME", "ROWS", " N  COST", " G  ROW 1", "COLUMNS", f"    {'X 1':10}{'COST':10}{'3':15}{'ROW 1':10}1"]
    lines += ["RHS", f"    {'RHS':10}{'ROW 1':10}2", "ENDATA"]
    assert ef.import_model(write("\n".join(lines), "m.mps")).solve().states.loc[0, "X 1"] == 2


def test_gzipped(tmp_path):
    (tmp_path / "m.MPS.gz").write_bytes(gzip.compress(MPS.replace("\n", "\r\n").encode()))
    assert optimum(tmp_path / "m.MPS.gz") == pytest.approx(0)


@pytest.mark.parametrize("seed", range(12))
def test_against_brute_force(write, seed):
    pick = random.Random(seed).randint
    costs, *matrix = ([pick(-4, 4) for _ in range(3)] for _ in range(4))
    point = [pick(-2, 3) for _ in range(3)]

    def dot(row, values):
        return sum(a * b for a, b in zip(row, values, strict=True))

    def written(row):
        return " ".join(f"{a:+} x{j}" for j, a in enumerate(row))

    sides = [dot(row, point) + room for row, room in zip(matrix, (2, -2, 0), strict=True)]
    rows = "\n".join(
        f"{written(row)} {sense} {b}" for row, sense, b in zip(matrix, ("<=", ">=", "="), sides, strict=True)
    )
    bounds = "bounds\n" + "".join(f" -2 <= x{j} <= 3\n" for j in range(3)) + "general\n x0 x1 x2"
    best = max(
        dot(costs, x)
        for x in itertools.product(range(-2, 4), repeat=3)
        if dot(matrix[0], x) <= sides[0] and dot(matrix[1], x) >= sides[1] and dot(matrix[2], x) == sides[2]
    )
    assert optimum(write(lp(f"max\n {written(costs)} + 3", rows, bounds), "m.lp")) == pytest.approx(-best - 3)


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("m.mps", MPS[:90], "cut short"),
        ("m.mps", "", "no ENDATA"),
        ("m.mps", MPS.replace("x r2", "x r9"), "r9"),
        ("m.mps", MPS.replace("rhs r1", "rhs r9"), "r9"),
        ("m.mps", MPS.replace("4.5", "4,5"), "4,5"),
        ("m.mps", MPS.replace("obj -2", "obj nan"), "'y'|nan|NaN"),
        ("m.mps", MPS.replace("unused 4", "r2 4"), "duplicate"),
        ("m.mps", MPS.replace("N unused", "L r1\n N unused"), "same name"),
        ("m.mps", MPS.replace("ROWS", "OBJNAME\n unused\nROWS"), "OBJNAME"),
        ("m.mps", MPS.replace("ENDATA", "QUADOBJ\n x x 1\nENDATA"), "quadratic"),
        ("m.mps", MPS.replace("ENDATA", "SOS\n S1 SOS s 1\n x 1\nENDATA"), "SOS"),
        ("m.lp", lp("min\n x", " y = 1 -> x >= 1"), "indicator"),
        ("m.lp", lp("min\n x", " [ x^2 ] >= 1"), "m.lp:4: holds quadratic"),
        ("m.lp", lp("min\n x", " x + 2 >= 1"), "m.lp:4: .*constant"),
        ("m.lp", lp("min\n x", " x >= 1", "bounds\n x >= 2\nsemi-continuous\n x"), "semi-continuous"),
        ("m.lp", "hello", "m.lp:1: is not a valid LP file"),
        ("m.lp", "min\nend", "no variables"),
        ("m.mps", MPS.replace(" x ", " name "), "'name' is a keyword"),
        ("m.txt", MPS, ".lp or .mps"),
    ],
)
def test_refused(write, name, text, said):
    with pytest.raises(ef.ScenarioError, match=said):
        ef.import_model(write(text, name))


def test_integer_without_bounds_is_binary_with_a_warning(write):
    with pytest.warns(UserWarning, match="'y', are read as 0 or 1"):
        assert optimum(write(MPS.replace(" PL b y\n", ""), "m.mps")) == pytest.approx(4)


def test_input_is_not_overwritten(cli, write):
    path = write(MPS, "m.mps")
    assert (cli("import", path, "-o", path).exit_code, path.read_text()) == (2, MPS)
