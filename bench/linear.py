"""Usage: linear.py PROGRAM

Exact hulls and verdicts of linear systems: seconds from start to exit, and memory.
"""

from __future__ import annotations

import math
import random
import sys
import tempfile
from functools import partial
from pathlib import Path

from rows import ROOT, answer_and_memory, best_seconds, print_row

CHAIN = (ROOT / "tests" / "cases" / "chain.toml").read_text()
HEAT = """states = ["x[1..n]"]
parameters.n = 200
dynamics."x[i = 1..n]" = "n^2*(if(i > 1, x[i-1], w) - 2*x[i] + if(i < n, x[i+1], 0))"
disturbances.w = [0.9, 1.1]
initial.x = [0, 0.1]
reach.horizon = 1
"""
HULL = ("reach", "--shape", "zonotope", "--certified")


def dense_model(folder: Path, states: int) -> str:
    draw = random.Random(1)
    rows = (
        ",".join(f"{draw.gauss(0, states**-0.5) - 1.2 * (i == j):.6f}" for j in range(states))
        for i in range(states)
    )
    (folder / f"A{states}.csv").write_text("\n".join(rows))
    return f"""states = ["x[1..{states}]"]
arrays.A = "A{states}.csv"
dynamics.x = "A @ x + w"
disturbances.w = [-0.1, 0.1]
initial.x = [0.9, 1.1]
reach.horizon = 5
"""


def main(program: str, folder: Path) -> None:
    def measure(name: str, model: str, command: str, *flags: str, most: float = math.inf) -> None:
        path = folder / "model.toml"
        path.write_text(model)
        run = partial(answer_and_memory, [program, command, str(path), "--json", *flags])
        _, memory = run()
        print_row(f"{name}: seconds", best_seconds(run)[0], f"{memory:.0f} MB", most=most)

    measure("Exact hull, 100 dense states", dense_model(folder, 100), *HULL, most=1)
    measure("Exact hull, 1,000 dense states", dense_model(folder, 1000), *HULL)
    measure("Exact hull, heat equation of 200 states", HEAT, *HULL)
    measure("Exact hull, chain of 1,000 states", CHAIN, *HULL, most=10)
    measure("Exact hull, chain of 10,000 states", CHAIN, *HULL, "--set", "n=5000")
    goal = '[goal]\navoid = [{ where = "x[1] - x[3] >= 1" }, { "v[2500]" = [0.2, inf] }]\n'
    measure("`verify`, chain of 10,000 states", CHAIN + goal, "verify", "--set", "n=5000", most=60)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], Path(scratch))
