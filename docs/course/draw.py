"""Redraws the picture of each lesson's scenario: python docs/course/draw.py"""

from pathlib import Path

import energyflow as ef

for path in sorted(Path(__file__).parent.glob("*.yaml")):
    ef.load(path).diagram().save(path.with_suffix(".svg"))
