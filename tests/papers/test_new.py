import shlex
from pathlib import Path

import pytest

import energyflow as ef
from energyflow.bundled import SCENARIOS

EXAMPLES = sorted(each.stem for each in SCENARIOS.glob("*/*.yaml"))


def test_bare_new_makes_the_home_lists_the_others_and_its_next_command_works(cli):
    outcome = cli("new")
    assert outcome.exit_code == 0
    assert all(f"  {name} " in outcome.stdout for name in EXAMPLES if name != "home")
    assert outcome.stdout.endswith("energyflow solve home/home.yaml\n")
    solving = cli("solve", "home/home.yaml")
    assert (solving.exit_code, solving.stderr) == (0, "")


@pytest.mark.parametrize("folder", ["my project/ünï", "-dash", "."])
def test_the_next_command_can_be_typed_as_printed(cli, folder):
    printed = cli("new", "--", "car", folder).stdout.splitlines()[-1]
    assert cli(*shlex.split(printed)[1:]).exit_code == 0


@pytest.mark.parametrize("example", EXAMPLES)
def test_each_copy_stands_alone_and_is_in_the_manual(example, tmp_path):
    path = ef.new_scenario(example, tmp_path / "mine")
    assert path == tmp_path / "mine" / f"{example}.yaml"
    assert "is valid" in ef.load(path).check()
    assert f"| `{example}` |" in (Path(__file__).parents[2] / "docs" / "examples.md").read_text("utf-8")


def test_one_file_in_the_way_stops_all_writing(cli, write, tmp_path):
    mine = write("my readings", "home/meter.csv")
    outcome = cli("new", "home")
    assert outcome.exit_code == 2 and "meter.csv" in outcome.stderr and "energyflow new home home2" in outcome.stderr
    assert list((tmp_path / "home").iterdir()) == [mine] and mine.read_text() == "my readings"


def test_a_file_is_no_folder(cli, write):
    write("notes", "car")
    assert "'car' is not a folder" in cli("new", "car").stderr
    assert cli("new", "car", "car/below").exit_code == 2


@pytest.mark.parametrize(("name", "advice"), [("ofice", "Did you mean 'office'?"), ("../library", "Choose one")])
def test_an_unknown_example_lists_the_known_ones(cli, tmp_path, name, advice):
    outcome = cli("new", name)
    assert outcome.exit_code == 2 and advice in outcome.stderr and "Plant that buys in lots" in outcome.stderr
    assert not list(tmp_path.iterdir())
