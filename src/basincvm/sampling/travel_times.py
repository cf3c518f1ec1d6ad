"""Vertical travel times through the rock, by which picks in time are converted to depth."""

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import in_blocks
from basincvm.evaluator.rock import Rock
from basincvm.evaluator.stage import Profiles
from basincvm.sampling.means import Means, slownesses
from basincvm.surfaces.columns import Columns
from basincvm.surfaces.faults.network import Network

_CUTS = np.geomspace(0.1, 100e3, 76)  # depths a fifth apart


def vertical_times(rock: Rock, network: Network, columns: Columns, depth: Array) -> Array:
    """One-way P time in seconds from the ground to a depth in each column.

    It is that of the units' own laws, with their lateral changes and damage zones.
    """
    stages = [*rock.law_stages(), *rock.damage_stages(network)]

    def block(part: slice) -> Array:
        own, length = columns.part(part), np.maximum(depth[part], 1e-3)
        vp, vs, rho = np.empty((3, 1, len(length)), np.float32)
        edges = np.array([own.ground - length, own.ground])
        Means(rock, Profiles(stages, own), edges, _CUTS).fill(slownesses, (vp, vs, rho))
        return depth[part] / vp[0]

    return np.concatenate(in_blocks(block, len(depth), 4096))
