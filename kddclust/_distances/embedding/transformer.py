"""Mean embeddings as vectors, from Nystrom features."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import TransformerMixin

from kddclust._distances.comparison import compare, total_mmd2
from kddclust._distances.estimator import Fitted, in_blocks
from kddclust._distances.kernels import AnyKernel, Kernel, resolve
from kddclust._distances.spaces import VectorSpace, pairwise, root
from kddclust._distributions.collection import Data, units_of
from kddclust._distributions.packed import Floats
from kddclust._distributions.units import InMemory, Units
from kddclust._support.errors import check_count
from kddclust._support.memory import require_memory
from kddclust._support.parallel import N_JOBS, using_jobs
from kddclust._support.seeds import Seed, as_generator, some_of

from .features import Examined, FeatureMap, warn_of_poor
from .fitting import LEAST_LANDMARKS, fit_map

DEFAULT_COMPONENTS = 128  # 1 kB for each unit; docs/benchmarks.md has the errors that it gives
_CHECKED_AT_RANDOM, _CHECKED_WORST = 40, 8  # units, few enough to sum all their pairs exactly


@dataclass(eq=False, repr=False)
class KernelMeanEmbedding(TransformerMixin, Fitted):
    """Turn each distribution into a vector, so that Euclidean distances approximate the MMD.

    Every unit is checked, in `fit` and in `transform`. A fit is repeated to take in those that
    are represented poorly, and a warning names any that remain so.

    Parameters
    ----------
    kernel : kernel or function, optional
        By default `EnergyKernel(0.5)`.
    n_components : int, default 128
        The length of the vectors.
    random_state : int or generator, optional
    n_jobs : int, default -1
        Threads; -1 is all.

    Attributes
    ----------
    kernel_ : kernel
        With sigma* filled in.
    error_ : float
        The root mean square error of the distances, relative to that of the plug-in MMDs. It is
        estimated from 40 random units and the 8 that are represented worst.
    variables_ : list

    Examples
    --------
    >>> import kddclust as kd
    >>> samples = [[0, 1], [1, 2, 2], [7, 9]]
    >>> kd.KernelMeanEmbedding(n_components=2, random_state=0).fit_transform(samples).shape
    (3, 2)
    """

    kernel: AnyKernel | None = None
    _: KW_ONLY
    n_components: int = DEFAULT_COMPONENTS
    random_state: Seed = None
    n_jobs: int | None = -1

    def fit(self, X: Data, y: object = None) -> Self:
        """Choose landmarks, and the directions in which the units of X differ. `y` is ignored."""
        units = units_of(X)
        with using_jobs(self.n_jobs):
            warn_of_poor(units, self._fit(units))
        return self

    def fit_transform(self, X: Data, y: object = None) -> Floats:
        """Fit on X and give its (n, n_components) vectors. `y` is ignored."""
        units = units_of(X)
        with using_jobs(self.n_jobs):
            return np.asarray(self._fitted_vectors(units), float)

    def transform(self, X: Data) -> Floats:
        """The (n, n_components) vectors of the units of X."""
        units = in_blocks(self._like_training(X), len(self._map.landmarks.blocks) > 1)
        self._require_memory(len(units), 0)
        with using_jobs(self.n_jobs):
            return self._map.embed(units)[0]

    def get_feature_names_out(self, input_features: object = None) -> NDArray[Any]:
        return np.array([f"kme{axis}" for axis in range(self.n_components)], dtype=object)

    def _fitted_vectors(self, X: Units) -> Floats:
        found = self._fit(X)
        return self._map.complete(X, found)[0]

    def _fit(self, X: Units) -> Examined:
        check_count("n_components", self.n_components)
        rng, kernel = as_generator(self.random_state), resolve(self.kernel, X.moments[1])
        self._require_memory(len(X), max(LEAST_LANDMARKS, 2 * self.n_components))
        self._map, found = fit_map(X, kernel, self.n_components, rng)
        self.kernel_, self.error_ = kernel, self._error(found, rng)
        self._remember(X)
        return found

    def _require_memory(self, n_units: int, n_landmarks: int) -> None:
        require_memory(
            8.0 * (3 * n_units * self.n_components + 6 * n_landmarks**2),
            f"embedding {n_units:,} distributions in {self.n_components:,} components",
            "Lower n_components.",
        )

    def _error(self, found: Examined, rng: np.random.Generator) -> float:
        worst, rest = np.split(np.argsort(-found.missed), [_CHECKED_WORST])
        drawn = np.sort(rest)[some_of(len(rest), _CHECKED_AT_RANDOM, rng)]
        checked = np.append(worst, drawn)
        stands_for = np.where(np.isin(checked, worst), 1, len(rest) / max(len(drawn), 1))
        known = InMemory(found.probe.take(checked), np.array(np.inf))
        exact = compare(known, self._map.kernel, "plugin", rtol=0)
        true = root(total_mmd2(exact, "plugin"))
        errors = root(pairwise(VectorSpace(found.vectors[checked]))) - true
        error, total = (stands_for @ each**2 @ stands_for for each in (errors, true))
        return float(np.sqrt(error / total)) if total else 0.0


def embedded(X: Units, kernel: Kernel, width: int) -> tuple[KernelMeanEmbedding, VectorSpace]:
    """A fixed seed makes it a function of the data, the same for a fit and for an index."""
    embedding = KernelMeanEmbedding(kernel, n_components=width, random_state=0, n_jobs=N_JOBS.get())
    return embedding, VectorSpace(embedding._fitted_vectors(X), overwrite=True)  # noqa: SLF001


def map_of(embedding: KernelMeanEmbedding) -> FeatureMap:
    return embedding._map  # noqa: SLF001
