"""The sequential waveform inversion, on a synthetic half-graben."""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import synthetic
from matplotlib.figure import Figure
from synthetic import EVENTS, ROCK, STATIONS

import basincvm as cvm
from basincvm.calibrate import waveform

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path(__file__).parent / "output")
parser.add_argument("--seed", type=int, default=0, help="of the noise and of the annealing")
options, began = parser.parse_args(), time.perf_counter()
warnings.filterwarnings("ignore", "Vp/Vs is under 1.5")  # Table 4 has 1.42 to 1.48
true, start = synthetic.truth(), synthetic.start()
stream = synthetic.recordings(np.random.default_rng(options.seed), spacing=100)
records = waveform.prepare_records(stream, STATIONS, EVENTS, start, hard_rock="070WJ")

bounds = {"z": (-7500, 0), "Quaternary.z": (-600, 0), "Neogene.z": (-2600, 0)}
for kind in ("vs", "vp_vs"):
    ranges = zip(ROCK["layer"][:4], ROCK[f"least_{kind}"], ROCK[f"most_{kind}"], strict=False)
    bounds |= {f"{name}.{kind}": (least, most) for name, least, most in ranges}
limits = {"bounds": bounds, "max_thickness": {"Pre-Tertiary": 3000}}


def report(label, section, misfit=""):
    x = np.linspace(records.x.min().item(), records.x.max().item(), 500)
    error = section.bases["Pre-Tertiary"](x) - true.bases["Pre-Tertiary"](x)
    seconds = time.perf_counter() - began
    print(
        f"{label}: basement {np.sqrt(np.mean(error**2)):.0f} m RMS wrong; {misfit}{seconds:.0f} s",
        flush=True,
    )


def descend(label, section):
    for frequency, iterations in [(0.25, 25), (0.45, 30)]:
        fit = waveform.refine(section, records, frequency, iterations=iterations, **limits)
        report(
            f"{label} at {frequency} Hz",
            section := fit.section,
            f"misfit {fit.misfit.iloc[-1]:.3f}; ",
        )
    return fit


report("start", start)
annealed = waveform.anneal(start, records, 0.25, seed=options.seed, iterations=60, **limits)
report("annealed", annealed.section, f"misfit {annealed.misfit.iloc[-1]:.3f}; ")
# This is where to edit the section by hand, with annealed.section.replace(...).
final, alone = descend("then gradients", annealed.section), descend("gradients alone", start)

cvm.write_picks(options.output / "synthetic_picks.csv", final.picks)
figure = Figure(figsize=(13, 11), layout="constrained")
ax = figure.subplot_mosaic("aa;bc", height_ratios=[1, 2])
cvm.plot.layered_section(final.section, {"start": start, "true": true}, ax=ax["a"])
ax["a"].plot(records.x / 1000, 0 * records.x, "kv", clip_on=False)
compared = waveform.compare(final.section, records, 0.45)
for key, component in zip("bc", ["vertical", "radial"], strict=True):
    cvm.plot.traces(compared, "ep05507", component, ax=ax[key])
figure.suptitle("Synthetic half-graben under the Jiyang line B-B'")
figure.savefig(options.output / "synthetic_waveforms.png", dpi=90)
