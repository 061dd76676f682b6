"""Ways to look at a collection, none of which depends on a variable's origin or unit."""

from dataclasses import dataclass, replace

import numpy as np

from kddclust._distances.kernels import EnergyKernel, Kernel
from kddclust._distributions.packed import (
    Floats,
    Integers,
    Packed,
    blockwise,
    by_variable,
    of_blocks,
)
from kddclust._distributions.units import InMemory
from kddclust._support.stored import Stored

_RIDGE = 0.02  # of the mean variance within units, so that no direction is stretched without limit
# Squared MMDs that a view does not magnify to the size of the others' typical ones.
_ROUNDING = 1e-9
_SLIGHT_SHAPE = 1e-3  # about that between two normal laws whose spreads differ by 8%


@dataclass(frozen=True, eq=False)
class View(Stored):
    """The units in new coordinates, and the kernel that compares them there."""

    kernel: Kernel
    axes: Integers  # the variables that vary
    shift: Floats
    scale: Floats
    mixing: Floats | None = None  # applied after the shift and the scale
    centred: bool = False  # each unit is moved to mean 0
    separate: bool = False  # each variable is taken alone
    weight: float = 1
    power: int = 1  # of the MMD. 1 keeps a long axis from drowning detail; 2 keeps far units far

    @property
    def negligible(self) -> float:
        return _SLIGHT_SHAPE if self.centred else _ROUNDING

    def __call__(self, X: InMemory) -> InMemory:
        kept = X.marginal(self.axes.tolist())
        units = kept.packed.rescaled(self.shift, self.scale)
        if self.mixing is not None:
            (joint,) = units.blocks
            units = joint.replaced(points=joint.points @ self.mixing)
        if self.centred:
            units = blockwise(_centred, units)
        if self.separate:
            units = of_blocks(by_variable(units))
        return InMemory(units, kept.block_sizes, names=X.names)


def views_of(X: InMemory) -> list[View]:
    """Scaled, marginal, whitened and centred. With one variable the first and third coincide."""
    means, spreads = X.pooled_moments()
    axes = np.flatnonzero(spreads) if spreads.any() else np.array([0])
    scaled = View(EnergyKernel(0.25), axes, means[axes], np.where(spreads, spreads, 1.0)[axes])
    marginal = replace(scaled, kernel=EnergyKernel(0.5), separate=True, weight=0.75, power=2)
    if not X.moments[1].any():  # single points have no shape
        return [replace(scaled, weight=2), marginal]
    whitened = _whitened(scaled, scaled(X))
    centred = replace(whitened, kernel=EnergyKernel(0.5), centred=True)
    if len(axes) == 1:
        return [replace(scaled, weight=2), marginal, centred]
    return [scaled, marginal, whitened, centred]


def _whitened(view: View, seen: InMemory) -> View:
    """The view in which the average covariance within units is the identity."""
    variances = seen.moments[1].mean(axis=0)
    ridge = _RIDGE * variances.mean()
    if len(seen.packed.blocks) == seen.packed.dimension:
        return replace(view, scale=view.scale * np.sqrt(variances + ridge))
    joint = _centred(*seen.packed.blocks)
    values, axes = np.linalg.eigh((joint.points.T * joint.weights) @ joint.points / len(seen))
    return replace(view, mixing=axes / np.sqrt(values + ridge) @ axes.T)


def _centred(units: Packed) -> Packed:
    means = np.repeat(units.moments()[0], units.lengths, axis=0)
    highs = None if units.highs is None else units.highs - means[:, 0]
    return units.replaced(points=units.points - means, highs=highs)
