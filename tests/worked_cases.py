"""The small scenarios under cases/, whose answers are worked out by hand at the head of each file."""

from pathlib import Path

import yaml

FOLDER = Path(__file__).parent / "cases"
EXPECTED = yaml.safe_load((FOLDER / "expected.yaml").read_text())
SOLVABLE = [name for name, answer in EXPECTED.items() if "objective" in answer]


def path_of(name):
    return FOLDER / f"{name}.yaml"
