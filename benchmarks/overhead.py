"""Times what energyflow does round the solver: reading, compiling to the matrix, and checking a schedule."""

import tempfile
import time
from pathlib import Path

import numpy as np
import workloads

import energyflow as ef
from energyflow.compiler.walk import compile_graph
from energyflow.results.checker import breaches
from energyflow.results.physics import Replay
from energyflow.solvers.milp import read_schedule


def stages(path: Path) -> list[float]:
    clock = [time.perf_counter()]
    graph = ef.load(path)._graph()
    clock.append(time.perf_counter())
    program = compile_graph(graph)
    program.matrix()
    clock.append(time.perf_counter())
    # The checker does the same work on any schedule, so none has to be solved for.
    breaches(Replay(graph, read_schedule(program, np.zeros(program.column_count))))
    return np.diff([*clock, time.perf_counter()]).tolist()


def main() -> None:
    print("| workload | read (s) | compile (s) | check (s) | in all (s) |\n| --- | ---: | ---: | ---: | ---: |")
    with tempfile.TemporaryDirectory() as folder:
        for name in ("home_year", "home_decade", "district_week", "district_week_1000"):
            path = workloads.write(Path(folder), name, seed=1)
            seconds = np.median([stages(path) for _ in range(3)], axis=0)
            print(f"| {name} | {' | '.join(f'{each:.2f}' for each in (*seconds, seconds.sum()))} |", flush=True)


if __name__ == "__main__":
    main()
