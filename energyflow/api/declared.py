"""Takes values from Python code into the form that a YAML file is read into."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from energyflow import limits
from energyflow.errors import Origin
from energyflow.scenario.entries import Map, Seq

_PACKAGE = os.path.dirname(os.path.dirname(os.path.abspath(__file__))) + os.sep


def caller() -> Origin:
    """The line of the user's own code that is calling us. Its paths start from the working directory."""
    frame = sys._getframe()
    while frame.f_back is not None and os.path.abspath(frame.f_code.co_filename).startswith(_PACKAGE):
        frame = frame.f_back
    return Origin(os.path.basename(frame.f_code.co_filename), frame.f_lineno, "", os.getcwd())


def declared(value: Any, origin: Origin, depth: int = 0) -> Any:
    """A copy, so that the caller's later changes do not reach the scenario, with `origin` on every key."""
    if depth > limits.YAML_DEPTH:
        raise origin.error(f"a value is nested over {limits.YAML_DEPTH} deep, or holds itself. Flatten it.")
    if isinstance(value, Map | Seq):
        return value
    if isinstance(value, Mapping):
        copy = Map()
        for key, item in value.items():
            copy.put(str(key), declared(item, origin, depth + 1), origin)
        return copy
    if isinstance(value, list | tuple | range):
        return [item if type(item) is float else declared(item, origin, depth + 1) for item in value]
    if isinstance(value, np.number | np.bool_ | np.str_) or (isinstance(value, np.ndarray) and value.ndim == 0):
        return pd.Timedelta(value) if isinstance(value, np.timedelta64) else value.item()
    if isinstance(value, np.ndarray | pd.Series | pd.DataFrame):
        return value.copy()
    return os.fspath(value) if isinstance(value, os.PathLike) else value
