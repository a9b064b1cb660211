import gzip
import itertools
import json
import random
import warnings

import highspy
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
    assert "change the sign" in cli("solve", "s.yaml").stdout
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


# Each is: maximise x + 2 y + 10 with x + y <= 7.5 and -8 <= x - y <= 3, x free, y whole. x = 0.5 and y = 7 give 24.5.
STYLES = {
    "range": "max\n x+2y+10\nst\n x+y<=7.5\n r: -8 <= x - y <= 3\nbounds\n x free\ngen\n y\nend",
    "turned": "Maximise\n x+y+y+4+6\nsuch that\n 7.5 >= x+y\n r: 3 >= x-y >= -8\nbounds\n -inf<=x<=+inf\nint\n y\nend",
    "left constant": "max: x+2*y+10\nst:\n x+y+1=<8.5\n 0 >= -1\n x-y=>-8\nbounds\n x >= -infinity\ngeneral\n y\nend",
    "one line": "Maximize obj: x+2y+10 Subject To a: x+y<=7.5 r: x-y>=-8 Bounds x free General y End",
    "gurobi": "Maximize\n  x[0,a-b] + 2 y[1] + 10 Constant\nSubject To\n c[08:00]: x[0,a-b] + y[1] <= 7.5\n"
    "Lazy Constraints\n c[1]: x[0,a-b] - y[1] + Rgc[1] = 3\nBounds\n x[0,a-b] free\n Rgc[1] <= 11\n Constant = 1\n"
    "Generals\n y[1]\nEnd",
    "glpk": "\\* Problem: g *\\\nMaximize\n o: + x('a') + 2 y(1,k~1)\n\\* constant term = 10 *\\\nSubject To\n"
    " a: + x('a') + y(1,k~1) <= 7.5\n r: + x('a') - y(1,k~1) - ~r_3 = -8\nBounds\n 0 <= ~r_3 <= 11\n x('a') free\n"
    "Generals\n y(1,k~1)\nEnd",
    "empty sections": "max\nobj:\n+1 x\n+2 y\n+10\ns.t.\na:\n+1 x\n+1 y\n<= +7.5\nr:\n+1 x\n-1 y\n>= -8\nBounds\n x Free\n"
    "Binaries\nGenerals\n y\nSemi-continuous\nSOS\nEnd",
    "keywords": "max\n min+2 bin+10\ns.t.\n st: bin+min<=7.5\n end: min-bin>=-8\nbounds\n min free\ngeneral\n bin\nend",
}


@pytest.mark.parametrize("style", STYLES)
def test_lp_style(write, style):
    assert optimum(write(STYLES[style], "m.lp")) == pytest.approx(-24.5)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({" x ": " name ", " x\n": " name\n"}, 0),
        ({" x ": " RHS ", " x\n": " RHS\n", " rhs ": " r1 ", " b ": " y "}, 0),
        ({" rhs ": " ", " range ": " ", " b ": " "}, 0),  # no names of sets
        ({"4.5": "0.45D+01", "unused 4": "unused 4 $ a remark", "ROWS": "rows", "ENDATA": "ENDATA\nremarks"}, 0),
        ({" G r2": "LAZYCONS\n G r2"}, 0),
        ({" G r2": " E r2", "r2 1\n": "r2 3\n", "r2 2": "r2 -2"}, 0),  # from 3 down to 1
        ({"PL b y": "UP b y 2\n UP b x 9"}, 2),
        ({"PL b y": "BV b y"}, 4),
        ({"ROWS": "OBJNAME unused\nROWS"}, 4),  # 4 x, from x = 1
        ({"NAME small": "*SENSE:Maximize\nNAME small"}, -8),
        ({"r2 1\n": "r2 -3\n", "FR b x": "UP b x -2"}, -12),  # x = -3 and y = 7
    ],
)
def test_mps_style(write, changes, expected):
    text = MPS
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    assert optimum(write(text, "m.mps")) == pytest.approx(expected)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("seed", range(8))
def test_what_highs_writes_has_the_optimum_that_highs_finds(tmp_path, seed, suffix):
    draw, highs = random.Random(seed), highspy.Highs()
    highs.silent()
    bounds = [(-3, 4), (0, 1), (-highs.inf, 5), (-highs.inf, highs.inf), (0, highs.inf), (-2, highs.inf), (0, 0)]
    kinds = (highspy.HighsVarType.kInteger, highspy.HighsVarType.kContinuous)
    columns = [highs.addVariable(*sides, draw.uniform(-3, 3), draw.choice(kinds)) for sides in bounds]
    for column in columns:
        highs.addConstr(-draw.uniform(1, 9) <= column + 0.1 * draw.uniform(0, 1) * columns[0] <= draw.uniform(1, 9))
    highs.addConstr(sum(draw.uniform(-2, 2) * column for column in columns) >= -1)
    highs.changeObjectiveOffset(100.25)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize if seed % 2 else highspy.ObjSense.kMinimize)
    highs.writeModel(str(tmp_path / f"m{suffix}"))
    highs.setOptionValue("mip_rel_gap", 0)
    highs.run()
    assert optimum(tmp_path / f"m{suffix}") == pytest.approx(highs.getObjectiveValue() * (-1) ** seed)


@pytest.mark.parametrize(("name", "text"), [("m.mps", MPS), ("m.lp", STYLES["gurobi"]), ("m.lp", STYLES["turned"])])
def test_a_damaged_file_is_read_or_refused_by_name(write, name, text):
    draw, refusals = random.Random(0), []
    for _ in range(60):
        at = draw.randrange(len(text))
        damaged = (
            text[:at]
            + draw.choice(["", " ", "\n", "-", "inf", ":", "=", "1e999", "["])
            + text[at + draw.randrange(4) :]
        )
        try:
            with warnings.catch_warnings(action="ignore"):
                ef.import_model(write(damaged, name))
        except ef.ScenarioError as error:
            refusals.append(str(error))
    assert len(refusals) > 10
    assert [said for said in refusals if name not in said] == []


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
        ("m.mps", MPS.replace("x r2", "x r9"), "m.mps:9: there is no row 'r9'"),
        ("m.mps", MPS.replace("rhs r1", "rhs r9"), "r9"),
        ("m.mps", MPS.replace("4.5", "4,5"), "4,5"),
        ("m.mps", MPS.replace("obj -2", "obj nan"), "'y'|nan|NaN"),
        ("m.mps", MPS.replace("unused 4", "r2 4"), "duplicate"),
        ("m.mps", MPS.replace("N unused", "L r1\n N unused"), "same name"),
        ("m.mps", MPS.replace("ROWS", "OBJNAME\n r1\nROWS"), "OBJNAME"),
        ("m.mps", MPS + "NAME\nQUADOBJ\n x x 1\nENDATA", "m.mps:23: holds quadratic"),
        ("m.mps", MPS.replace("RANGES", "RANGE"), "m.mps:16: .*Did you mean 'RANGES'"),
        ("m.mps", MPS.replace("PL b y", "UP b y"), "m.mps:20: 'y' is not a number"),
        ("m.mps", MPS.replace("PL b y", "UP b y 1\n UP b y 2"), "m.mps:21: .*duplicate UP"),
        ("m.mps", MPS.replace("ENDATA", "QUADOBJ\n x x 1\nENDATA"), "quadratic"),
        ("m.mps", MPS.replace("ENDATA", "SOS\n S1 SOS s 1\n x 1\nENDATA"), "SOS"),
        ("m.lp", lp("min\n x", " y = 1 -> x >= 1"), "indicator"),
        ("m.lp", lp("min\n x", " [ x^2 ] >= 1"), "m.lp:4: holds quadratic"),
        ("m.lp", lp("min\n x", " x >= 2 y"), "m.lp:4: .*variables go on the left"),
        ("m.lp", lp("min\n x", " x >= 2 + 1"), "m.lp:4: .*one number"),
        ("m.lp", lp("min\n x", " 1 <= x >= 2"), "m.lp:4: .*range"),
        ("m.lp", lp("min\n x y", " x >= 2"), "m.lp:2: .*found 'y'"),
        ("m.lp", lp("min\n x", " x >= 2", "sos\n s: S1:: x:1"), "m.lp:6: holds SOS"),
        ("m.lp", "min\n x\nst\n x >= 2", "m.lp:4: .*'end'"),
        ("m.lp", "max: 2 x;\nc: x <= 1;", "lp_solve"),
        ("m.lp", lp("min\n x", " x >= 1", "bounds\n x >= 2\nsemi-continuous\n x"), "semi-continuous"),
        ("m.lp", "hello", "m.lp:1: is not a valid LP file"),
        ("m.lp", "min\nend", "no variables"),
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


def test_what_is_no_path_is_refused():
    with pytest.raises(ef.ScenarioError, match="path of a file"):
        ef.import_model(3.5)
