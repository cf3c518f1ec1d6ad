"""What annealing and conjugate gradients share: the unknowns, the trials, and the checkpoint."""

import hashlib
import json
import zlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypedDict, Unpack

import dask
import numpy as np
import pandas as pd
import xarray as xr
from dask.delayed import Delayed
from numpy.typing import ArrayLike

from basincvm.calibrate._section import Section
from basincvm.calibrate._unknowns import Bounds, Unknowns, nearest_within
from basincvm.calibrate.waveform import _medium
from basincvm.calibrate.waveform._forward import Group, Settings, groups_of
from basincvm.calibrate.waveform._misfit import objective, rms
from basincvm.core.arrays import Array, finite
from basincvm.core.compute import thread_count
from basincvm.core.errors import InputError
from basincvm.core.files import PathLike
from basincvm.core.picks import Tops
from basincvm.core.writing import replacing

if TYPE_CHECKING:
    from distributed import Client

_CHECKPOINT = 1  # the version of its format


@dataclass(frozen=True, repr=False)
class Inversion:
    """The `section` found from a `start`, and the least `misfit` after each iteration, from 0."""

    start: Section
    section: Section
    misfit: pd.Series
    frequency: float
    _stations: Array

    @property
    def picks(self) -> Tops:
        """The nodes on the map, for the next build.

        Their sigma is a rule of thumb: a sixteenth of the shortest S wavelength in the layer, and a
        twentieth of the distance to the nearest station.
        """
        sigma = {
            name: np.hypot(
                vs / self.frequency / 16, np.abs(base.x[:, None] - self._stations).min(axis=1) / 20
            )
            for (name, base), vs in zip(self.section.bases.items(), self.section.vs, strict=False)
        }
        return self.section.to_picks(sigma)

    def __repr__(self) -> str:
        change = f"{self.misfit.iloc[0]:.3g} to {self.misfit.iloc[-1]:.3g}"
        return f"Misfit from {change} in {len(self.misfit) - 1} iterations\n{self.section}"


class Trial(NamedTuple):
    """The unknowns of a section that was simulated, and how well it fits."""

    vector: Array
    misfit: float
    by_station: Array
    sizes: tuple[float, float]  # the RMS of the shifts and of the waveform misfits


class Search:
    """Simulates and scores sections within the limits, on threads or on a cluster."""

    def __init__(
        self,
        section: Section,
        records: xr.Dataset,
        limits: tuple[Bounds, Collection[str], Mapping[str, float] | None],
        weights: tuple[float, float],
        client: "Client | None",
        settings: Settings,
    ) -> None:
        """`limits` are the bounds, the fixed unknowns and the greatest thicknesses."""
        bounds, fixed, thickest = limits
        if finite("weights", weights).shape != (2,) or min(weights) < 0 or not any(weights):
            raise InputError("weights are those of time and of waveform, and cannot be negative")
        if not isinstance(section, Section):
            raise InputError(f"the start must be a Section, not a {type(section).__name__}")
        # Velocities move only within bounds that are given.
        own = {"vs": (section.vs, section.vs), "vp_vs": (section.vp / section.vs,) * 2}
        held = {f"basement.{kind}": (low[-1], high[-1]) for kind, (low, high) in own.items()}
        if given := held.keys() & set(bounds):
            raise InputError(f"{min(given)} can have no bounds: the input motion depends on it")
        bounds = own | dict(bounds) | held
        self.unknowns = unknowns = Unknowns(section, ["vs", "vp_vs"], bounds, fixed)
        lowest = np.where(unknowns.free, unknowns.low, unknowns.start)
        highest = np.where(unknowns.free, unknowns.high, unknowns.start)
        depth = section.topography.z.max() - unknowns.by_base(lowest)[section.names[-2]].min()
        if depth > 1e5 or not unknowns.free.any():
            raise InputError(
                "bounds must limit the basement's depth, as {'z': (-8000, 0)}, and leave it free"
            )
        vp = highest[unknowns.kinds == "vs"] * highest[unknowns.kinds == "vp_vs"]
        fastest = _medium.most_vp(section, vp, depth)
        self.groups = groups_of(section, records, depth, fastest=fastest, **settings)
        self.matrix, self.floors = unknowns.limits(thickest)
        self.weights, self.stations, self.frequency = (
            weights,
            records["x"].values,
            settings["frequency"],
        )
        self.scheduler = client or ("threads" if thread_count() > 1 else "sync")
        # A cluster's workers get each group once, and not with every trial.
        sent = client.scatter(self.groups, hash=False) if client else self.groups
        self.shared = [dask.delayed(own, name=f"group-{id(own)}", traverse=False) for own in sent]

        # Steps of the unknowns that would each change the records about as much.
        contrast = dict(zip(section.bases, np.abs(np.diff(1 / section.vs)), strict=True))
        depths = [
            0.02 / self.frequency / max(contrast.get(name, 0), 5e-5) for name in unknowns.layers
        ]
        self.scale = np.where(unknowns.kinds == "z", depths, 0.003 * unknowns.start) * unknowns.free
        digest = hashlib.sha256(repr((weights, sorted(settings.items()))).encode())
        arrays = [
            unknowns.start,
            unknowns.free,
            section.rho,
            self.matrix,
            self.floors,
            self.stations,
        ]
        for array in arrays + [
            records[name].values for name in ("radial", "vertical", "motion", "ray_parameter")
        ]:
            digest.update(np.ascontiguousarray(array).tobytes())
        self.fingerprint = digest.hexdigest()

    def within(self, vector: Array) -> Array:
        """The nearest that keeps to the bounds and to the order of the layers."""
        free, vector = self.unknowns.free, vector.copy()
        scaled = self.matrix[:, free] * self.scale[free]
        vector[free] += self.scale[free] * nearest_within(
            scaled, self.floors - self.matrix @ vector
        )
        return vector

    def tried(self, vectors: Sequence[Array]) -> list[Trial]:
        sections = [self.unknowns.as_section(vector) for vector in vectors]
        tasks = [
            dask.delayed(_measures)(group, _whole(own)) for own in sections for group in self.shared
        ]
        found, count, trials = self._computed(tasks), len(self.groups), []
        station = np.concatenate([np.nonzero(group.known)[1] for group in self.groups])
        for n, vector in enumerate(vectors):
            shift, *waveform = np.hstack(found[n * count : (n + 1) * count])
            sizes = rms(shift), rms(np.array(waveform))
            local = self.weights[0] * np.abs(shift) + self.weights[1] * np.mean(waveform, axis=0)
            local = np.bincount(station, local, len(self.stations)) / np.bincount(station).max()
            trials.append(
                Trial(vector, objective(shift, np.array(waveform), self.weights), local, sizes)
            )
        return trials

    def gradient(self, trial: Trial) -> Array:
        section, count = (
            self.unknowns.as_section(trial.vector),
            sum(g.known.sum() for g in self.groups),
        )
        weights = np.divide(self.weights, np.maximum(trial.sizes, 1e-9)) / [count, 2 * count]
        found = self._computed(
            [dask.delayed(Group.gradient)(g, _whole(section), tuple(weights)) for g in self.shared]
        )
        return np.sum([np.concatenate(own) for own in found], axis=0) * self.unknowns.free

    def result(self, vector: Array, history: list[float]) -> Inversion:
        misfit = pd.Series(history, name="misfit").rename_axis("iteration")
        section = self.unknowns.as_section(vector)
        return Inversion(self.unknowns.section, section, misfit, self.frequency, self.stations)

    def _computed(self, tasks: list[Delayed]) -> tuple[Array, ...]:
        return dask.compute(*tasks, scheduler=self.scheduler, optimize_graph=False)


class State(TypedDict, total=False):
    """Where a search had got to. Annealing keeps `current` and `best`; refining keeps the rest."""

    history: list[float]  # the least misfit after each iteration, which both keep
    current: ArrayLike
    best: ArrayLike
    vector: ArrayLike
    step: float
    last: ArrayLike  # the gradient and the direction


class Checkpoint:
    """A JSON file with the state after the last iteration, for the same inputs and `settings`."""

    def __init__(self, path: PathLike | None, search: Search, *settings: str | float) -> None:
        self.path, self.inputs = Path(path) if path else None, f"{search.fingerprint} {settings}"

    def read(self) -> State | None:
        if not (self.path and self.path.exists()):
            return None
        try:
            found = json.loads(self.path.read_bytes())
            is_newer = (version := found["basincvm_checkpoint"]) > _CHECKPOINT
            inputs, state = (None, None) if is_newer else (found["inputs"], found["state"])
        except (OSError, ValueError, LookupError, TypeError):
            raise InputError(f"{self.path} is not a checkpoint, so it is not replaced") from None
        if is_newer:
            raise InputError(f"{self.path} is of format {version}; upgrade basincvm to resume it")
        if found.pop("crc32", None) not in (None, _checksum(found)):  # 1.0.0 wrote none
            raise InputError(f"{self.path} is damaged; delete it to start again")
        if inputs != self.inputs:
            raise InputError(
                f"{self.path} is of other records, limits or settings (in annealing, `iterations` "
                "too). Repeat its call to resume it, or name another checkpoint"
            )
        return state

    def write(self, **state: Unpack[State]) -> None:
        if self.path:
            whole = {"basincvm_checkpoint": _CHECKPOINT, "inputs": self.inputs, "state": state}
            whole["crc32"] = _checksum(whole)
            with replacing(self.path) as (temporary,):
                temporary.write_text(json.dumps(whole, default=np.ndarray.tolist))


def _checksum(contents: Mapping[str, object]) -> int:
    return zlib.crc32(json.dumps(contents, default=np.ndarray.tolist).encode())


def _whole(section: Section) -> Delayed:
    return dask.delayed(section, traverse=False)


def _measures(group: Group, section: Section) -> Array:
    misfit = group.misfit(section)
    return np.vstack([misfit.shift, misfit.waveform])
