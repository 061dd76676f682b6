"""One unit: a sample, weighted atoms, a mixture of uniforms, or one of those for each variable."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from kddclust._support.errors import InputError
from kddclust._support.stored import Stored

from .numbers import as_masses, as_numbers, as_points, as_vector, headings_of
from .packed import Floats, Layout, Packed, Separate, of_blocks


class Contents(NamedTuple):
    """A distribution as the rest of the library sees it."""

    packed: Layout
    sizes: Floats  # the observations behind each block; infinite when fully known
    headings: list[Hashable] | None


class Distribution(Stored):
    """What the kinds share. Instances never change."""

    _packed: Layout
    _size: Any = np.inf
    _headings: list[Hashable] | None = None

    def mean(self) -> Any:
        """A number in 1-D, otherwise one for each variable."""
        return _unwrap(self._packed.moments()[0][0])

    def std(self) -> Any:
        """The distribution's own standard deviation (divisor N), shaped like `mean`."""
        return _unwrap(np.sqrt(self._packed.moments()[1][0]))

    def cdf(self, x: ArrayLike) -> Any:
        """P(X <= x), in 1-D."""
        return self._quantiles("cdf").cdf(np.asarray(x, dtype=float))[()]

    def ppf(self, q: ArrayLike) -> Any:
        """The smallest x with cdf(x) >= q, in 1-D."""
        levels = as_numbers(q, "q")
        outside = levels[(levels < 0) | (levels > 1)]
        if len(outside):
            raise InputError(f"q must lie between 0 and 1, got {outside[0]}")
        return self._quantiles("ppf").ppf(levels)[()]

    def _quantiles(self, method: str) -> Any:
        from .quantiles import Quantiles

        if self._packed.dimension != 1:
            raise InputError(f"{method} needs 1 variable, and this has {self._packed.dimension}")
        return Quantiles.of(self._packed)


Unit = Distribution | ArrayLike  # an array stands for a sample


class _Components(Distribution):
    _packed: Packed

    @property
    def weights(self) -> Floats:
        """The probability of each observation, atom or component."""
        return _read_only(self._packed.weights)

    def __repr__(self) -> str:
        count, dimension = self._packed.points.shape
        if isinstance(self, Empirical):
            return f"Empirical(observations={self._size:.0f}, variables={dimension})"
        return f"{type(self).__name__}(components={count}, variables={dimension})"


class _Atoms(_Components):
    @property
    def points(self) -> Floats:
        """Where the mass lies, always of shape (atoms, variables)."""
        return _read_only(self._packed.points)


class Empirical(_Atoms):
    """A sample from an unknown distribution. Its sampling noise is taken out of distances.

    Parameters
    ----------
    values : array or DataFrame of shape (N,) or (N, p)
        The observations.
    counts : array of N whole numbers, optional
        How often each row was observed.

    Examples
    --------
    >>> import kddclust as kd
    >>> kd.Empirical([0, 10], counts=[3, 1]).mean()
    2.5
    """

    def __init__(self, values: ArrayLike, counts: ArrayLike | None = None) -> None:
        points = as_points(values, "values")
        repeats = as_masses(counts, len(points), "counts")
        fractions = repeats[repeats % 1 != 0]
        if len(fractions):
            raise InputError(
                f"counts must be whole numbers, got {fractions[0]}; use Discrete for weights"
            )
        self._packed, self._headings = _pack(points, repeats), headings_of(values)
        self._size = float(repeats.sum())


class Discrete(_Atoms):
    """A fully known distribution on atoms.

    Parameters
    ----------
    points : array or DataFrame of shape (N,) or (N, p)
        The atoms.
    weights : array of N numbers, optional
        Their masses, which are scaled to sum to 1. Equal by default.

    Examples
    --------
    >>> import kddclust as kd
    >>> float(kd.Discrete([1, 2, 3], weights=[1, 1, 2]).cdf(2))
    0.5
    """

    def __init__(self, points: ArrayLike, weights: ArrayLike | None = None) -> None:
        atoms = as_points(points, "points")
        self._packed = _pack(atoms, as_masses(weights, len(atoms), "weights"))
        self._headings = headings_of(points)


class UniformMixture(_Components):
    """A fully known 1-D mixture of uniforms, such as a histogram.

    Parameters
    ----------
    lows, highs : arrays of N numbers
        The ends of the components, which may overlap. Zero width is an atom.
    weights : array of N numbers, optional
        Their masses, which are scaled to sum to 1. Equal by default.

    Examples
    --------
    >>> import kddclust as kd
    >>> float(kd.UniformMixture.from_histogram([0, 1, 3], [0.5, 0.5]).ppf(0.75))
    2.0
    """

    def __init__(self, lows: ArrayLike, highs: ArrayLike, weights: ArrayLike | None = None) -> None:
        lower, upper = as_vector(lows, "lows"), as_vector(highs, "highs")
        if len(lower) != len(upper):
            raise InputError(f"there are {len(lower)} lows but {len(upper)} highs")
        if (upper < lower).any():
            at = np.argmax(upper < lower)
            raise InputError(f"component {at} has its low {lower[at]} above its high {upper[at]}")
        self._packed = _pack(lower[:, None], as_masses(weights, len(lower), "weights"), upper)

    @classmethod
    def from_histogram(cls, edges: ArrayLike, masses: ArrayLike) -> Self:
        """Spread `masses` (counts or probabilities, not densities) evenly between `edges`."""
        bounds, mass = as_vector(edges, "edges"), as_vector(masses, "masses")
        if len(bounds) != len(mass) + 1:
            raise InputError(f"{len(mass)} masses need {len(mass) + 1} edges, got {len(bounds)}")
        if (np.diff(bounds) <= 0).any():
            at = np.argmax(np.diff(bounds) <= 0)
            raise InputError(f"edges must increase, but {bounds[at + 1]} follows {bounds[at]}")
        return cls(bounds[:-1], bounds[1:], as_masses(mass, len(mass), "masses"))

    @property
    def lows(self) -> Floats:
        return _read_only(self._packed.points[:, 0])

    @property
    def highs(self) -> Floats:
        return _read_only(self._packed.upper)


class Marginals(Distribution):
    """A unit known only variable by variable. Squared distances add over the variables.

    Parameters
    ----------
    distributions : list or dict
        A 1-D distribution or sample for each variable. A dict's keys name the variables.

    Examples
    --------
    >>> import kddclust as kd
    >>> unit = kd.Marginals({"rain": kd.UniformMixture([0], [8]), "wind": [1, 2, 6]})
    >>> unit.mean(), unit.distributions[1]
    (array([4., 3.]), Empirical(observations=3, variables=1))
    """

    def __init__(self, distributions: Iterable[Unit] | Mapping[Any, Unit]) -> None:
        given: Any = distributions
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputError(f"Marginals takes a list or a dict of distributions, got {given!r}")
        named = dict(given.items() if hasattr(given, "items") else enumerate(given))
        if not named:
            raise InputError("Marginals is empty: it needs a distribution for each variable")
        parts = [contents_of(item, f"variable {name!r}") for name, item in named.items()]
        for name, part in zip(named, parts, strict=True):
            if part.packed.dimension != 1:
                raise InputError(f"variable {name!r} has dimension {part.packed.dimension}, not 1")
        self._packed = of_blocks([part.packed.blocks[0] for part in parts])
        self._size = np.concatenate([part.sizes for part in parts])
        self._headings = list(named) if hasattr(given, "items") else None

    @property
    def distributions(self) -> list[Distribution]:
        """One for each variable."""
        return list(map(unpack, self._packed.blocks, self._size))

    def __repr__(self) -> str:
        return f"Marginals(variables={self._packed.dimension})"


def contents_of(item: Unit, label: str) -> Contents:
    """The inside of a distribution or a sample. `label` names it in an error."""
    if np.isscalar(item):
        raise InputError(f"{label} is the single value {item!s}, not a sample or a distribution")
    try:
        unit = item if isinstance(item, Distribution) else Empirical(item)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    return Contents(unit._packed, np.atleast_1d(unit._size), unit._headings)  # noqa: SLF001


def unpack(
    packed: Layout, sizes: ArrayLike = np.inf, headings: list[Hashable] | None = None
) -> Distribution:
    """The distribution held by a layout of one unit, which is trusted."""
    size: Any = np.full(len(packed.blocks), sizes)
    kind: type[Distribution] = Marginals
    if not isinstance(packed, Separate):
        size = size[0]
        kind = Discrete if packed.highs is None else UniformMixture
        if size < np.inf:
            kind = Empirical
    distribution = object.__new__(kind)
    vars(distribution).update(_packed=packed, _size=size, _headings=headings)
    return distribution


def _read_only(array: Floats) -> Floats:
    view = array.view()
    view.flags.writeable = False
    return view


def _pack(points: Floats, masses: Floats, highs: Floats | None = None) -> Packed:
    packed = Packed(points, masses / masses.sum(), np.array([0, len(points)]), highs)
    return packed if highs is None and masses.all() else packed.where(masses > 0)


def _unwrap(per_variable: Floats) -> Any:
    return float(per_variable[0]) if len(per_variable) == 1 else per_variable
