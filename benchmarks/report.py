"""The processor time of a report on 2,000 wells, beside that of another release.

python benchmarks/report.py [SRC [TOPS]]

SRC is the folder `src` of that release. TOPS has well, horizon, x, y and z of the Athabasca
wells, in EPSG:26912; without it the wells are synthetic.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import sized

RUN = """
import sys, time, warnings
import matplotlib.figure, basincvm as cvm, basincvm.plot
warnings.simplefilter("ignore")
tops = cvm.read_picks(sys.argv[1], "EPSG:26912", sigma=2)
rock = cvm.Material(cvm.Gradient(2000, 0.8))
units = [cvm.Unit(name, tops[name], rock) for name in ("mannville", "mcmurray", "paleozoic")]
model = cvm.Model("EPSG:26912", 600, units, cvm.Material(5000), fill="extend")
step = float(sys.argv[3])
grid = cvm.Grid((340e3, 550e3), (6080e3, 6370e3), (-500, 900), (step, step, 20))
model.site_maps(cvm.Grid(grid.x, grid.y, grid.z, (10e3, 10e3, 700)))  # compiles
start = time.process_time()
cvm.write_report(sys.argv[2], model, grid)
print(time.process_time() - start)
"""


def synthetic(path: Path) -> Path:
    random, count = np.random.default_rng(0), sized(2000, 30)
    x, y = random.uniform([340e3, 6080e3], [550e3, 6370e3], (count, 2)).T
    relief = 40 * np.sin(x / 17e3) * np.cos(y / 29e3)
    wells = pd.DataFrame({"well": [f"synthetic {n}" for n in range(count)], "x": x, "y": y})
    levels = {"mannville": 400, "mcmurray": 250, "paleozoic": 190}
    each = (
        wells.assign(horizon=n, z=z + relief + random.normal(0, 5, count))
        for n, z in levels.items()
    )
    pd.concat(each).to_csv(path, index=False)
    return path


with tempfile.TemporaryDirectory() as folder:
    tops = sys.argv[2] if len(sys.argv) > 2 else synthetic(Path(folder) / "tops.csv")
    command = [sys.executable, "-c", RUN, tops, Path(folder) / "a.html", str(sized(1e3, 10e3))]
    releases = {"ours": {}} | ({"theirs": {"PYTHONPATH": sys.argv[1]}} if sys.argv[1:] else {})
    times = dict.fromkeys(releases, np.inf)
    for _ in range(sized(2, 1)):
        for name, path in releases.items():
            output = subprocess.check_output(command, env=os.environ | path, text=True)
            times[name] = min(times[name], float(output))
print(f"the report takes {times['ours']:.1f} s")
if "theirs" in times:
    print(f"the other takes {times['theirs']:.1f} s; ratio {times['ours'] / times['theirs']:.2f}")
