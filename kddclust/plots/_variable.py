"""What a variable is: a few values, or a density with bounds, gaps, tails and point masses.

The thresholds here were chosen by eye, on real data, for a plot about 4 inches wide.
"""

import numpy as np
from scipy import ndimage

from kddclust._clustering.fit import Clustering
from kddclust._distributions.packed import Floats, Layout, Packed
from kddclust._distributions.quantiles import Quantiles
from kddclust._distributions.units import InMemory

_FEW_VALUES, _MOST_POINT_MASSES = 24, 3
_CELLS, _NARROWEST_GAP = 300, 12  # along an axis
_NOTABLE = 0.05  # the least share of a cluster in a point mass, or on either side of a gap
_LARGEST_SAMPLE = 3000  # a larger one is smoothed as much, since more detail would not show


class Variable:
    """Each cluster has `shares` at the `point_masses`, and `masses` in the cells between `edges`.

    Its `tails` lie beyond the cells. A discrete variable has only point masses, drawn at `places`.
    """

    def __init__(self, fit: Clustering, axis: int, *, allow_log: bool = False) -> None:
        self.axis, self.name = axis, fit.X.variables[axis]
        clusters = pooled(fit, [axis])
        self.sizes = sample_sizes(clusters, np.bincount(fit.labels + 1, fit.X.sizes)[1:])
        self.point_masses = _point_masses(clusters, (fit.shares / fit.X.sizes).max(axis=1))
        lows = clusters.points[:, 0]
        rests = clusters.where(~np.isin(lows, self.point_masses) | (clusters.upper > lows))
        self.is_discrete, self.is_log = rests.points.size == 0, False
        self.places = self.edges = self.point_masses
        if not self.is_discrete:
            self._lay_cells(rests.take(np.flatnonzero(rests.lengths)), allow_log)
        elif (np.diff(self.places) < np.ptp(self.places) / (2 * _FEW_VALUES)).any():
            # A far value, such as a code of 99, must not squeeze the others together.
            self.places = np.arange(len(self.places), dtype=float)
        self.shares, self.masses, self.tails = self.split(clusters)
        values = np.append(self.edges, self.point_masses)
        self.ends = values.min(), values.max()

    def _lay_cells(self, rests: Packed, allow_log: bool) -> None:
        levels = np.array([0, 0.05, 0.25, 0.5, 0.75, 0.95, 1])
        quantiles = np.array([law.ppf(levels) for law in laws(rests)]).T
        self.edges = np.linspace(*_without_long_tails(quantiles), _CELLS + 1)
        # A tail can leave half of a cluster in a sliver of the axis even after it is cut.
        is_squeezed = 16 * quantiles[3].min() < self.edges[-1] < quantiles.max()
        floor = quantiles[2].min() / 100  # where a log axis stops, if the values reach down to 0
        self.is_log = allow_log and is_squeezed and quantiles.min() > -floor
        if self.is_log:
            logarithms = np.log10(quantiles.clip(floor))
            self.edges = np.logspace(*_without_long_tails(logarithms), _CELLS + 1)
        self.middles = (self.edges[:-1] + self.edges[1:]) / 2
        # Rounding must not put the least or the greatest value outside.
        self.edges[[0, -1]] += 1e-6 * (self.edges[[0, -1]] - self.edges[[1, -2]])
        # The usual step between rounded readings, in cells. On a log axis, in the narrow low ones.
        steps = np.diff(np.unique(rests.points))
        step = np.median(steps) if steps.size and rests.highs is None else 0.0
        cell = np.interp(quantiles[1].min(), self.middles, np.diff(self.edges))
        self._step = min(step / cell, _CELLS)

    def split(self, units: Layout, axis: int = 0) -> tuple[Floats, Floats, Floats]:
        """Each unit's probability of each point mass; and the rest, in each cell and each tail."""
        at, found, edges = self.point_masses, laws(units, axis), np.r_[-np.inf, self.edges, np.inf]
        shares = np.array([law.cdf(at) - law.cdf(np.nextafter(at, -np.inf)) for law in found])
        masses = np.diff([law.cdf(edges) for law in found] - shares @ (at[:, None] <= edges))
        masses[masses < 1e-12] = 0  # what rounding leaves of a point mass
        return shares, masses[:, 1:-1], masses[:, [0, -1]]

    def gaps(self, j: int) -> np.ndarray:
        """The cells that cluster j, or all, leave empty beyond chance, rounding or a thin tail."""
        found = np.zeros(_CELLS, dtype=bool)
        for members in [j], slice(None):
            masses, size = self.masses[members].sum(axis=0), self.sizes[members].sum()
            is_inner = np.minimum(masses.cumsum(), masses.sum() - masses.cumsum()) >= _NOTABLE
            # Chance leaves 10 / size of a range empty with a probability of about exp(-10).
            least = max(_NARROWEST_GAP, 10 * _CELLS / size, 3 * self._step)
            found |= ndimage.binary_opening(is_inner & (masses == 0), np.ones(int(least)))
        return found

    @property
    def is_unbroken(self) -> bool:
        """Without point masses or gaps, so that any value between its ends can occur."""
        return not (self.point_masses.size or np.any(list(map(self.gaps, range(len(self.sizes))))))

    def smoothed(self, masses: Floats, j: int, size: float) -> Floats:
        """A kernel estimate along the first axis, reflected at the ends and at cluster j's gaps.

        The bandwidth is Scott's, on a robust spread, but hides the comb of rounded readings.
        """
        result, totals = masses.copy(), masses.reshape(_CELLS, -1).sum(axis=1)
        for cells in np.split(np.arange(_CELLS), np.flatnonzero(np.diff(self.gaps(j))) + 1):
            if (mass := totals[cells].sum()) > 0:
                shares = totals[cells] / mass
                deviation = np.sqrt(shares @ (cells - shares @ cells) ** 2)
                interquartile = np.ptp(np.searchsorted(shares.cumsum(), [0.25, 0.75]))
                rate = (size * mass) ** (-1 / (4 + masses.ndim))
                width = max(min(deviation, interquartile / 1.34) * rate, 0.6 * self._step, 1)
                result[cells] = ndimage.gaussian_filter1d(masses[cells], width, axis=0)
        return result

    def side_by_side(self, fill: float) -> tuple[Floats, float]:
        """Where each cluster goes at each point mass, and its width, in `fill` of the room."""
        room = min(np.diff(self.places), default=1) if self.is_discrete else np.ptp(self.ends) / 12
        count = len(self.shares)
        width = fill * room / count
        return self.places + width * (np.arange(count)[:, None] - (count - 1) / 2), width


def laws(units: Layout, axis: int = 0) -> list[Quantiles]:
    return [Quantiles.of(units.span(i, i + 1), axis) for i in range(len(units))]


def pooled(fit: Clustering, axes: list[int]) -> Packed:
    """The mixture of each cluster's members. Of streamed data, the centres are a sample of it."""
    if not isinstance(fit.X, InMemory):
        return fit.centres.marginal(axes).blocks[0].merged()
    (units,) = fit.X.packed.marginal(axes).blocks
    return Packed.join([units.mixture(shares) for shares in fit.shares])


def sample_sizes(units: Packed, sizes: np.ndarray) -> Floats:
    """For a bandwidth. Weighted atoms are a sample of their number, and bins of its square."""
    if units.highs is not None:
        sizes = units.lengths**2.0
    return np.minimum(np.where(np.isfinite(sizes), sizes, units.lengths), _LARGEST_SAMPLE)


def _point_masses(clusters: Packed, observation: Floats) -> Floats:
    """All values if they are few, or else those that hold far more than the values around them.

    `observation` is the greatest weight that a single one has in each cluster.
    """
    values = np.unique(clusters.points)
    if clusters.highs is None and len(values) <= _FEW_VALUES:
        return values
    atoms = clusters.where(clusters.upper == clusters.points[:, 0])
    # The third heaviest of nine neighbours, so that two point masses side by side stand out.
    around = ndimage.rank_filter(atoms.weights, -3, size=9, mode="constant")
    is_tied = atoms.weights > 2.5 * observation[atoms.owners]
    found = np.flatnonzero(is_tied & (atoms.weights >= _NOTABLE + 5 * around))
    heaviest_first = atoms.points[found[np.argsort(-atoms.weights[found])], 0]
    return np.sort(list(dict.fromkeys(heaviest_first))[:_MOST_POINT_MASSES])


def _without_long_tails(quantiles: Floats) -> tuple[float, float]:
    """The ends of an axis: those of the data, or of their bulk where a tail is nearly as long.

    The bulk holds every cluster's box-plot whiskers, and its 5th and 95th percentiles.
    """
    least, fifth, lower, _, upper, ninety_fifth, greatest = quantiles
    low = np.clip(lower - 1.5 * (upper - lower), least, fifth).min()
    high = np.clip(upper + 1.5 * (upper - lower), ninety_fifth, greatest).max()
    reach = 0.75 * (high - low) or np.inf
    low = least.min() if least.min() >= low - reach else low
    high = greatest.max() if greatest.max() <= high + reach else high
    return (low, high) if low < high else (low - 0.5, high + 0.5)
