"""One observation: a sample, weighted atoms or a mixture of uniforms."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError
from ._packed import Floats, Packed

# Squares of differences, and sums of those, must stay within float64.
LARGEST_VALUE = 1e100


class Distribution:
    """What the three kinds share. Instances never change."""

    _packed: Packed
    _size: float = np.inf  # observations behind it; infinite when fully known

    @property
    def weights(self) -> Floats:
        """The probability of each observation, atom or component."""
        return read_only(self._packed.weights)

    def mean(self) -> Any:
        """A number in 1-D, otherwise one for each variable."""
        return _unwrap(self._packed.moments()[0][0])

    def std(self) -> Any:
        """The distribution's own standard deviation (divisor N), shaped like `mean`."""
        return _unwrap(np.sqrt(self._packed.moments()[1][0]))

    def cdf(self, x: ArrayLike) -> Any:
        """P(X <= x), in 1-D."""
        from ._quantiles import Quantiles

        return Quantiles.of(self._univariate("cdf")).cdf(np.asarray(x, dtype=float))[()]

    def ppf(self, q: ArrayLike) -> Any:
        """The smallest x with cdf(x) >= q, in 1-D."""
        from ._quantiles import Quantiles

        levels = as_numbers(q, "q")
        if outside := levels[(levels < 0) | (levels > 1)].tolist():
            raise InputError(f"q must lie between 0 and 1, got {outside[0]}")
        return Quantiles.of(self._univariate("ppf")).ppf(levels)[()]

    def _univariate(self, method: str) -> Packed:
        if self._packed.dimension != 1:
            raise InputError(f"{method} needs 1 variable, and this has {self._packed.dimension}")
        return self._packed

    def __repr__(self) -> str:
        count, dimension = self._packed.points.shape
        if isinstance(self, Empirical):
            return f"Empirical(observations={self._size:.0f}, variables={dimension})"
        return f"{type(self).__name__}(components={count}, variables={dimension})"


class _Atoms(Distribution):
    @property
    def points(self) -> Floats:
        """Where the mass lies, always of shape (atoms, variables)."""
        return read_only(self._packed.points)


class Empirical(_Atoms):
    """A sample of shape (N,) or (N, p); `counts` are whole repeats of each row.

    >>> Empirical([0, 10], counts=[3, 1]).mean()
    2.5
    """

    def __init__(self, values: ArrayLike, counts: ArrayLike | None = None) -> None:
        points = _as_points(values, "values")
        repeats = as_masses(counts, len(points), "counts")
        if fractions := repeats[repeats % 1 != 0].tolist():
            raise InputError(
                f"counts must be whole numbers, got {fractions[0]}; use Discrete for weights"
            )
        self._packed = _pack(points, repeats)
        self._size = float(repeats.sum())


class Discrete(_Atoms):
    """A fully known distribution on atoms; the weights are normalised.

    >>> float(Discrete([1, 2, 3], weights=[1, 1, 2]).cdf(2))
    0.5
    """

    def __init__(self, points: ArrayLike, weights: ArrayLike | None = None) -> None:
        atoms = _as_points(points, "points")
        self._packed = _pack(atoms, as_masses(weights, len(atoms), "weights"))


class UniformMixture(Distribution):
    """A fully known 1-D mixture of uniforms, which may overlap. Zero width is an atom.

    >>> float(UniformMixture.from_histogram([0, 1, 3], [0.5, 0.5]).ppf(0.75))
    2.0
    """

    def __init__(self, lows: ArrayLike, highs: ArrayLike, weights: ArrayLike | None = None) -> None:
        lower, upper = _as_vector(lows, "lows"), _as_vector(highs, "highs")
        if len(lower) != len(upper):
            raise InputError(f"there are {len(lower)} lows but {len(upper)} highs")
        if (backwards := upper < lower).any():
            at = backwards.argmax()
            raise InputError(f"component {at} has its low {lower[at]} above its high {upper[at]}")
        self._packed = _pack(lower[:, None], as_masses(weights, len(lower), "weights"), upper)

    @classmethod
    def from_histogram(cls, edges: ArrayLike, masses: ArrayLike) -> Self:
        """Spread each bin's mass (a count or a probability, not a density) evenly over it."""
        bounds, mass = _as_vector(edges, "edges"), _as_vector(masses, "masses")
        if len(bounds) != len(mass) + 1:
            raise InputError(f"{len(mass)} masses need {len(mass) + 1} edges, got {len(bounds)}")
        if (stalls := np.diff(bounds) <= 0).any():
            at = stalls.argmax()
            raise InputError(f"edges must increase, but {bounds[at + 1]} follows {bounds[at]}")
        return cls(bounds[:-1], bounds[1:], as_masses(mass, len(mass), "masses"))

    @property
    def lows(self) -> Floats:
        return read_only(self._packed.points[:, 0])

    @property
    def highs(self) -> Floats:
        return read_only(self._packed.upper)


def unpack(packed: Packed, size: float = np.inf) -> Distribution:
    """The distribution held by a one-unit `Packed`, which is trusted."""
    known = Discrete if packed.highs is None else UniformMixture
    distribution: Distribution = object.__new__(Empirical if size < np.inf else known)
    distribution._packed, distribution._size = packed, size
    return distribution


def as_numbers(values: Any, name: str) -> Floats:
    """A finite float64 copy."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries; leave them out first")
    try:
        given = np.asarray(values)
        if given.dtype.kind in "cmM":
            raise TypeError(f"got {given.dtype}")
        numbers = np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from None
    if not (usable := np.abs(numbers) <= LARGEST_VALUE).all():
        row = np.argwhere(np.atleast_1d(~usable))[0, 0]
        raise InputError(
            f"{name} must be finite (not missing, infinite or beyond {LARGEST_VALUE:g}), "
            f"got {numbers[~usable][0]} at position {row}"
        )
    return numbers


def read_only(array: Floats) -> Floats:
    view = array.view()
    view.flags.writeable = False
    return view


def _as_points(values: ArrayLike, name: str) -> Floats:
    points = as_numbers(values, name)
    if points.ndim > 2:
        raise InputError(f"{name} must have shape (N,) or (N, p), got {points.shape}")
    if points.size == 0:
        raise InputError(f"{name} is empty: a distribution needs at least one value")
    return points if points.ndim == 2 else points.reshape(-1, 1)


def _as_vector(values: ArrayLike, name: str) -> Floats:
    points = _as_points(values, name)
    if points.shape[1] != 1:
        raise InputError(f"{name} must be one-dimensional, got shape {points.shape}")
    return points[:, 0]


def as_masses(masses: ArrayLike | None, count: int, name: str) -> Floats:
    if masses is None:
        return np.ones(count)
    given = _as_vector(masses, name)
    if len(given) != count:
        raise InputError(f"expected {count} {name}, got {len(given)}")
    if given.min() < 0:
        raise InputError(
            f"{name} must not be negative, got {given.min()} at position {given.argmin()}"
        )
    if given.max() == 0:
        raise InputError(f"{name} are all zero")
    return given


def _pack(points: Floats, masses: Floats, highs: Floats | None = None) -> Packed:
    packed = Packed(points, masses / masses.sum(), np.array([0, len(points)]), highs)
    return packed if highs is None and masses.all() else packed.where(masses > 0)


def _unwrap(per_variable: Floats) -> Any:
    return float(per_variable[0]) if len(per_variable) == 1 else per_variable
