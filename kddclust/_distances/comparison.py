"""Squared MMDs between two collections, put together from what a route gives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from kddclust._distributions.packed import Floats, Layout, Packed
from kddclust._distributions.units import InMemory
from kddclust._routes import choice
from kddclust._routes.exact import Averages
from kddclust._support.errors import check_choice, check_range, name_some, warn
from kddclust._support.memory import require_memory
from kddclust._support.stored import Stored

from .formula import BuiltInFormula, Formula
from .kernels import Kernel, formula_of

Estimator = Literal["unbiased", "plugin"]

_MATRICES_HELD = 8  # an approximate route needs more, and gives way if there is no room


@dataclass(frozen=True)
class Terms(Stored):
    """All that a squared MMD needs of each unit alone."""

    own: Floats  # E g(|X - X'|)
    feature: Floats
    noise: Floats  # how far the plug-in squared norm exceeds the unbiased one

    def of_mixtures(self, shares: Floats, averages: Floats) -> Self:
        """The terms of mixtures of these units, one for each row of `shares`."""
        own = ((shares @ averages) * shares).sum(axis=1)
        return type(self)(own, shares @ self.feature, shares**2 @ self.noise)


@dataclass(frozen=True)
class Comparison:
    """Each unit of one collection against each of another, in one block of variables."""

    averages: Floats  # E g(|X - Y|)
    rows: Terms
    columns: Terms
    route: str

    def plugin(self) -> Floats:
        squared = 2 * self.averages - (self.rows.own[:, None] + self.columns.own)
        if self.rows.feature.any() or self.columns.feature.any():
            squared += (self.rows.feature[:, None] - self.columns.feature) ** 2
        return np.maximum(squared, 0, out=squared)

    def noise(self) -> Floats:
        return self.rows.noise[:, None] + self.columns.noise

    def mmd2(self, estimator: Estimator) -> Floats:
        squared = self.plugin() - self.noise() if estimator == "unbiased" else self.plugin()
        if self.rows is self.columns:
            np.fill_diagonal(squared, 0)
        return squared


def compare(
    X: InMemory,
    kernel: Kernel,
    estimator: Estimator,
    rtol: float,
    against: tuple[Layout, list[Terms]] | None = None,
) -> list[Comparison]:
    """Compare the units, block by block, with each other or with others whose terms are known."""
    check_options(estimator, rtol)
    others, terms = against or (X.packed, None)
    known: Sequence[Terms | None] = terms if terms else [None] * len(others.blocks)
    require_memory(
        8 * (_MATRICES_HELD + len(known) - 1) * len(X) * len(others),
        f"a {len(X):,} x {len(others):,} matrix of inner products",
        "KernelKMeans(n_components=128) and KernelMeanEmbedding work without it.",
    )
    if estimator == "unbiased" and len(single := np.flatnonzero(X.sizes == 1)):
        warn(
            "a sample of one observation has no unbiased diagonal, so k(x, x) is used for "
            + name_some([X.names[unit] for unit in single])
        )
    blocks = zip(X.packed.blocks, X.block_sizes, others.blocks, known, strict=True)
    return [_compare_block(*block, formula_of(kernel), rtol) for block in blocks]


def total_mmd2(comparisons: list[Comparison], estimator: Estimator) -> Floats:
    first, *later = comparisons
    return sum((each.mmd2(estimator) for each in later), first.mmd2(estimator))


def noise_of(terms: list[Terms], estimator: Estimator) -> Floats:
    """What the estimator takes out for each unit, over all blocks."""
    noise = np.sum([block.noise for block in terms], axis=0)
    return noise if estimator == "unbiased" else np.zeros_like(noise)


def check_options(estimator: str, rtol: float) -> None:
    check_choice("estimator", estimator, ("unbiased", "plugin"))
    check_range("rtol", rtol, 0, 1, closed=True)


def _compare_block(
    units: Packed, sizes: Floats, others: Packed, known: Terms | None, formula: Formula, rtol: float
) -> Comparison:
    feature, feature_variance = formula.feature(units)
    degrees = np.where(sizes > 1, sizes - 1, np.inf)

    # Only the routes between points approximate.
    if known and rtol and others.highs is None and isinstance(formula, BuiltInFormula):
        own = choice.own_of_centres(others, known.own, units, formula.variogram)
        known = replace(known, own=own)

    def assemble(found: Averages) -> Comparison:
        terms = Terms(found.own, feature, (np.maximum(found.own, 0) + feature_variance) / degrees)
        return Comparison(found.cross, terms, known or terms, found.route)

    def tolerance(found: Averages) -> Floats:
        comparison = assemble(found)
        return rtol / (1 + rtol) * (comparison.plugin() + comparison.noise())

    return assemble(formula.averages(units, others, tolerance if rtol else None))
