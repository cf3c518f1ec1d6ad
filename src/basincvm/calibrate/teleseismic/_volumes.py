"""From a model to the inversion's reference, and from its result to a model."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from basincvm.calibrate.teleseismic._paths import checked_edges
from basincvm.core.arrays import Array
from basincvm.core.crs import CRSLike
from basincvm.core.errors import InputError, check_choice
from basincvm.core.volume import Volume
from basincvm.model.model import Model


def reference_vp(model: Model, x_edges: ArrayLike, y_edges: ArrayLike, z_edges: ArrayLike) -> Array:
    """The Vp of each layer, lowest first, from the mean slowness of the model's rock in it."""
    edges = [
        checked_edges(f"{a}_edges", e)
        for a, e in zip("xyz", (x_edges, y_edges, z_edges), strict=True)
    ]
    x, y = ((own[1:] + own[:-1]) / 2 for own in edges[:2])
    z = edges[2][:-1, None] + np.diff(edges[2])[:, None] * (np.arange(20) + 0.5) / 20
    found = model.query(x, y[:, None], z[..., None, None])
    rock = found["unit"].values >= 0
    if not (counts := rock.sum(axis=(1, 2, 3))).all():
        raise InputError(
            f"the layer from z {edges[2][counts.argmin()]:g} up holds no rock; lower the top"
        )
    return counts / np.where(rock, 1 / found["vp"].values.astype(float), 0).sum(axis=(1, 2, 3))


def to_volume(
    result: xr.Dataset, crs: CRSLike | None = None, *, unsampled: str = "hole", min_hits: float = 1
) -> Volume:
    """Vp at the centres of the blocks, carried out to their outer edges.

    Blocks with fewer than `min_hits` rays are each a "hole", of NaN, or keep the "reference". Holes
    suit a `Material`'s perturbation, which they leave unchanged; the reference suits a basement.
    `crs` defaults to that of the rays.
    """
    check_choice("value of unsampled", unsampled, ["hole", "reference"])
    known = result["hits"].values >= min_hits
    dvp = np.where(known, result["dvp"], np.nan if unsampled == "hole" else 0)
    vp = np.pad(result["reference"].values[:, None, None] * (1 + dvp), 1, "edge")
    x, y, z = (np.r_[result[f"{a}_edges"][0], result[a], result[f"{a}_edges"][-1]] for a in "xyz")
    volume = Volume(x, y, z, vp, crs=crs or result.attrs["crs"] or None)
    volume.notes = (f"teleseismic tomography; {np.mean(~known):.0%} of its blocks are unsampled",)
    return volume
