"""Samples whose observations stay in the partitions of a Dask collection.

Only sums over observations are ever formed, so a unit's rows may lie in any partitions.
"""

from collections.abc import Callable, Hashable
from copy import copy
from typing import Any, Self

import numpy as np
from joblib import effective_n_jobs

from kddclust._pickles import with_public_name
from kddclust._support.parallel import N_JOBS, using_jobs

from .packed import Floats, Integers, Packed, offsets_from, rows_by_unit
from .resampling import normalised, poisson_sample
from .units import Draw, InMemory, Linear, Units

_CENTRE_MEMBERS, _CENTRE_ATOMS = 1000, 500  # the size of the sample that stands for a centre


class Streamed(Units):
    """Each use reads the partitions again. No unit is ever whole, so all count as distinct."""

    def __init__(
        self,
        partitions: list[Any],
        totals: Floats,
        moments: tuple[Floats, Floats],
        sizes: Floats | None = None,
        **labels: Any,
    ) -> None:
        """A partition is a delayed `InMemory`, or None, whose sizes add up to `totals`.

        They count observations, or they sum weights, and then the samples' `sizes` are given apart.
        """
        self.partitions, self.totals, self.moments = partitions, totals, moments
        self.sizes = totals if sizes is None else sizes
        super().__init__(moments[0].shape[1], **labels)

    def expectations(self, function: Linear) -> Floats:
        sums = self._in_each_partition(_weighted_sums, function, self._places(slice(None)))
        ((_, totals),) = compute("Embedding", tree_reduce(sums, _add_rows))
        totals /= self.totals[:, None]
        return totals

    def samples(self, *draws: Draw) -> list[Packed]:
        return list(map(_gathered, compute("Sampling", *map(self._picks, draws))))

    def _picks(self, draw: Draw) -> list[Any]:
        """The delayed rows that each partition gives to a sample."""
        from dask import delayed

        units, most_atoms, rng = draw
        wanted = np.where(self.sizes[units] > most_atoms, most_atoms, np.inf)
        seed = int(rng.integers(2**31)) if np.isfinite(wanted).any() else 0
        facts = (self.totals[units], wanted, *(moment[units] for moment in self.moments))
        shared = [delayed(item, traverse=False) for item in (self._places(units), facts)]
        parts = enumerate(self.partitions)
        return [delayed(_pick_rows)(part, *shared, (seed, number)) for number, part in parts]

    def mixture(self, shares: Floats) -> Packed:
        """The whole mixture would not fit in memory, so this is a sample of it."""
        rng = np.random.default_rng(0)
        if np.count_nonzero(shares) > _CENTRE_MEMBERS:
            shares = rng.multinomial(_CENTRE_MEMBERS, shares) / _CENTRE_MEMBERS
        members = np.flatnonzero(shares)
        most_atoms = _CENTRE_ATOMS * _CENTRE_MEMBERS // len(members)
        return self.samples(Draw(members, most_atoms, rng))[0].mixture(shares[members])

    def rescaled(self, shift: Floats, scale: Floats) -> Self:
        changed = copy(self)
        means, variances = self.moments
        changed.partitions = self._in_each_partition(rescale, shift, scale)
        changed.moments = ((means - shift) / scale, variances / scale**2)
        return changed

    def _in_each_partition(self, function: Callable[..., Any], *shared: Any) -> list[Any]:
        """The delayed `function(partition, *shared)` of each partition."""
        from dask import delayed

        # As tasks of their own, large arguments are sent to a worker once, and not searched.
        tasks = [delayed(item, traverse=False) for item in shared]
        return [delayed(function)(part, *tasks) for part in self.partitions]

    def _places(self, units: Integers | slice) -> dict[Hashable, int]:
        names = np.fromiter(self.names, dtype=object, count=len(self))[units]
        return dict(zip(names, range(len(names)), strict=True))


def tree_reduce(items: list[Any], combine: Callable[[Any, Any], Any]) -> Any:
    """Combine delayed items in a fixed tree, so that the result ignores who ran what."""
    from dask import delayed

    if len(items) == 1:
        return items[0]
    halves = items[: len(items) // 2], items[len(items) // 2 :]
    return delayed(_combine)(combine, *(tree_reduce(half, combine) for half in halves))


def compute(label: str, *items: Any) -> tuple[Any, ...]:
    """On the current Dask client if there is one, and otherwise on threads."""
    import dask
    from tqdm.dask import TqdmCallback

    with TqdmCallback(desc=label, delay=1, leave=False, disable=None):
        return dask.compute(*items, num_workers=effective_n_jobs(N_JOBS.get()))


def _combine(combine: Callable[[Any, Any], Any], first: Any, second: Any) -> Any:
    """A partition without rows gives None."""
    if first is None or second is None:
        return second if first is None else first
    return combine(first, second)


def positions(names: list[Hashable], places: dict[Hashable, int]) -> Integers:
    """-1 for a name without a place."""
    return np.fromiter(map(places.get, names, [-1] * len(names)), np.int64, len(names))


def _weighted_sums(
    part: InMemory | None, function: Linear, places: dict[Hashable, int]
) -> tuple[Integers, Floats] | None:
    if part is None:
        return None
    units = positions(part.names, places)
    order = np.argsort(units)
    with using_jobs(1):  # the other cores have partitions of their own
        sums = function(part.packed.take(order))
    sums *= part.sizes[order, None]
    return units[order], sums


def _add_rows(*parts: tuple[Integers, Floats]) -> tuple[Integers, Floats]:
    units = np.flatnonzero(np.bincount(np.concatenate([some for some, _ in parts])))
    totals = np.zeros((len(units), parts[0][1].shape[1]))
    for some, sums in parts:
        rows = np.searchsorted(units, some)
        for start in range(0, len(rows), 256):  # the copies that indexing makes stay in the cache
            totals[rows[start : start + 256]] += sums[start : start + 256]
    return units, totals


def _pick_rows(
    part: InMemory | None,
    places: dict[Hashable, int],
    facts: tuple[Floats, ...],
    seed: tuple[int, int],
) -> tuple[Integers, Floats, Floats] | None:
    if part is None:
        return None
    units = positions(part.names, places)
    here = np.flatnonzero(units >= 0)
    (rows,) = part.packed.take(here).blocks
    totals, wanted, means, variances = (fact[units[here]] for fact in facts)
    rows = rows.replaced(weights=rows.weights * (part.sizes[here] / totals)[rows.owners])
    rows = poisson_sample(rows, wanted, means, variances, np.random.default_rng(seed))
    return units[here][rows.owners], rows.points, rows.weights


def _gathered(picks: list[Any]) -> Packed:
    owners, points, weights = map(np.concatenate, zip(*filter(None, picks), strict=True))
    order, lengths = rows_by_unit(owners, owners.max() + 1)
    return normalised(Packed(points.take(order, axis=0), weights[order], offsets_from(lengths)))


@with_public_name
def rescale(part: InMemory | None, shift: Floats, scale: Floats) -> InMemory | None:
    return None if part is None else part.rescaled(shift, scale)
