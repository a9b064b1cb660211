"""Other people's programs that these tests run."""

import os
import re
import shutil
import subprocess

import highspy
import pytest

import energyflow as ef


def need(program):
    if shutil.which(program) is None and not os.environ.get("CI"):
        pytest.skip(f"needs {program}")


def optimum_by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def optimum_by_glpsol(path, *options):
    need("glpsol")
    out = path.with_suffix(".glpk")
    form = "--lp" if path.suffix == ".lp" else "--freemps"
    subprocess.run(["glpsol", form, path, "--write", out, *options], check=True, capture_output=True)
    assert "OPTIMAL" in out.read_text()
    return float(re.search(r"^s .* (\S+)$", out.read_text(), re.MULTILINE)[1])


def optimum_by_cbc(path):
    need("cbc")
    out = path.with_suffix(".cbc")
    subprocess.run(["cbc", path, "-solve", "-solution", out], check=True, capture_output=True)
    return float(re.match(r"Optimal - objective value (\S+)", out.read_text())[1])


READERS = [optimum_by_highs, optimum_by_glpsol, optimum_by_cbc]
ODD_NAMES = [
    "e1", "inf", "free", "st", "2 fast", "电池", "電池", "a b", "a_b", "A-B", "<b>\"x\" & 'y'</b>", "50% {of} $5 #1 ~^\\|",
    "Wärme é ß", "λ Ж 🔋", "`*_x_*` [a](b)", "\\input{secret}", "two\nlines", "long" * 100, "add_component", "<<", "null",
]  # fmt: skip


def oddly_named():
    """Each name is a pool with a demand of 1 and 2, and a supply at a price of 3: 9 for each name."""
    scenario = ef.Scenario(name=" ".join(ODD_NAMES[:16]), time={"steps": 2}, pools=ODD_NAMES)
    for name in ODD_NAMES:
        scenario.add(ef.Converter(name, flows={name: 1}, max=5, cost=3))
        scenario.add(ef.NonControllable(f"{name}!", input=name, power=[1, 2]))
    return scenario
