"""The P-SV kernel against Devito's, on one thread.

    python benchmarks/waves.py [VENV]

VENV is an environment with devito. Both are fourth-order staggered schemes in float32. Devito's has
no boundaries; ours is timed bare, and with its absorbing edges and the incoming wave.
Without VENV, only ours is timed.
"""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from common import best_times, sized

from basincvm.calibrate.waveform import _kernel, _medium
from basincvm.calibrate.waveform._solver import Solver

THEIRS = """
import sys, timeit, numpy
from devito import Eq, Function, Grid, Operator, TensorTimeFunction, VectorTimeFunction
from devito import diag, div, grad
columns, rows, steps = map(int, sys.argv[1:])
grid = Grid((rows, columns), (rows - 1, columns - 1))
v = VectorTimeFunction(name="v", grid=grid, space_order=4, time_order=1)
s = TensorTimeFunction(name="s", grid=grid, space_order=4, time_order=1)
b, lam, mu = (Function(name=name, grid=grid, space_order=4) for name in ("b", "lam", "mu"))
b.data[:], lam.data[:], mu.data[:] = 0.3, 0.2, 0.2
v[0].data[:] = numpy.random.default_rng(0).normal(size=v[0].data.shape)
strain = grad(v.forward) + grad(v.forward).transpose(inner=False)
stress = s + lam * diag(div(v.forward)) + mu * strain
step = Operator([Eq(v.forward, v + b * div(s)), Eq(s.forward, stress)])
print(min(timeit.repeat(lambda: step(time_M=steps - 1), number=1, repeat=4)))
"""


def compare(columns, rows, seconds):
    medium = _medium.linear(
        *(np.full((2 * (rows - 34), columns - 76), v) for v in (5500, 3180, 2800.0))
    )
    shape = rows - 34, columns - 76  # the rest absorbs
    solver = Solver(
        shape, 200, medium[:, 0, 0], 5500, 7e-5, lambda t: np.exp(-(t**2)), (-5, seconds)
    )
    run = solver.run(medium, np.linspace(0, 1e4, 14))
    fields = np.random.default_rng(0).normal(size=(5, rows, columns)).astype("f4")
    absorbing = solver.across, solver.down, (0, 0)
    incoming = (
        solver.pulse[:0],
        solver.shifts,
        solver.sheet,
        solver.walls,
        *np.empty((2, 0, 0, 0, 0), "f4"),
    )
    points = run.indices[:0], run.weights, np.empty((0, 0), "f4"), np.empty((0, 0), "f4")
    state = fields, run.coefficients, absorbing, incoming, points
    times = best_times(
        {"bare": lambda: _kernel.advance(*state, 0, solver.steps), "whole": run.records}, 4
    )
    if not sys.argv[1:]:
        rates = (
            f"{name} {columns * rows * solver.steps / t / 1e6:.0f}" for name, t in times.items()
        )
        print(f"{columns} x {rows}, million updates a second: {', '.join(rates)}")
        return
    command = [
        Path(sys.argv[1]) / "bin/python",
        "-c",
        THEIRS,
        *map(str, (columns, rows, solver.steps)),
    ]
    alone = os.environ | {"DEVITO_LANGUAGE": "C", "DEVITO_LOGGING": "ERROR"}
    theirs = float(subprocess.run(command, env=alone, capture_output=True, check=True).stdout)
    rate = columns * rows * solver.steps / theirs / 1e6
    ratios = ", ".join(f"{name} {theirs / time:.2f}" for name, time in times.items())
    print(f"{columns} x {rows}: Devito {rate:.0f} million updates a second; ours over it: {ratios}")


for case in sized([(700, 60, 60), (2000, 500, 1)], [(140, 45, 1)]):
    compare(*case)
