"""The synthetic test of the Micang paper: without noise, with noise, and with times missing."""

import argparse
from pathlib import Path

import numpy as np
import synthetic
from synthetic import LENGTH, RHO, TABLE, VP, depth_errors

import basincvm as cvm
from basincvm.calibrate import gravity

GRAVITY_ERROR, TIME_ERROR = 0.05, 0.004  # mGal, s
true = synthetic.section("true_depth")
start = synthetic.section(
    "initial_depth", VP * [1.04, 0.96, 1.05, 0.97, 1], RHO * [0.97, 1.03, 0.98, 1.02, 1]
)
x = np.linspace(0, LENGTH, 100)
mgal, times = synthetic.gravity(true, x), [synthetic.times(true, n, x) for n in range(4)]


def observed(seed=None, gap=(-2, -1)):
    random, size = np.random.default_rng(seed), seed is not None
    stations = gravity.Stations(
        x, mgal + random.normal(0, size * GRAVITY_ERROR, 100), GRAVITY_ERROR
    )
    noisy = times + random.normal(0, size * TIME_ERROR, (4, 100))
    noisy[:, (x >= gap[0]) & (x <= gap[1])] = np.nan
    picks = zip(true.bases, noisy, strict=True)
    return stations, [gravity.Reflections(name, x, own, TIME_ERROR) for name, own in picks]


def rms(section, where=slice(None)):
    return np.sqrt(np.mean(depth_errors(section)[where] ** 2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path(__file__).parent / "output")
    parser.add_argument("--seeds", type=int, default=5, help="sets of noise")
    options = parser.parse_args()
    print(f"RMS depth error at the start: {rms(start):.1f} m")
    clean = gravity.invert(start, *observed(), time_weight=2, iterations=10)
    print(clean, f"without noise: {rms(clean.section):.1f} m", sep="\n")

    # What a geologist would claim for the start. Noisy data cannot do without it.
    prior = {"prior": {"z": 400, "vp": 250, "rho": 80}, "correlation_length": 5000}
    seeds = range(options.seeds)
    errors = [
        rms(gravity.invert(start, *observed(n), time_weight=2, **prior).section) for n in seeds
    ]
    print(f"with noise: {np.mean(errors):.0f} m, from {min(errors):.0f} to {max(errors):.0f}")
    for third, name in enumerate(["first", "middle", "last"]):
        gap, errors = (LENGTH * third / 3, LENGTH * (third + 1) / 3), []
        for seed in seeds:
            stations, picks = observed(seed, gap)
            joint, seismic = (
                gravity.invert(start, own, picks, **prior) for own in (stations, None)
            )
            errors.append([rms(own.section, TABLE["x"].between(*gap)) for own in (joint, seismic)])
        print(
            "gap in the {} third: joint {:.0f} m, seismic {:.0f} m".format(
                name, *np.mean(errors, 0)
            )
        )

    cvm.write_picks(options.output / "synthetic_picks.csv", joint.picks)
    axes = cvm.plot.gravity_fit(joint, {"true": true})
    axes[0].set_title("Synthetic layer cake, with no reflections on the last third")
    axes[0].figure.savefig(options.output / "synthetic_gap.png", dpi=100)


if __name__ == "__main__":
    main()
