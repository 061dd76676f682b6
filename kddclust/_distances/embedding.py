"""Mean embeddings as vectors, from Nystrom features."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import TransformerMixin

from kddclust._distributions.collection import units_of
from kddclust._distributions.packed import Floats, Packed
from kddclust._distributions.resampling import draw, thin
from kddclust._distributions.units import Held
from kddclust._routes import exact
from kddclust._support.errors import check_count
from kddclust._support.resources import check_n_jobs, require_memory
from kddclust._support.seeds import as_generator, some_of

from .comparison import compare
from .estimator import Fitted
from .features import FeatureMap
from .kernels import Kernel, formula_of, resolve
from .spaces import VectorSpace, pairwise, root

DEFAULT_COMPONENTS = 128
_LEAST_LANDMARKS = 512
_TRAINING_UNITS, _CHECKED_UNITS = 1000, 40
_LEAST_ATOMS, _ATOMS_IN_ALL = 500, 250_000  # kept of each unit that is trained on


class KernelMeanEmbedding(TransformerMixin, Fitted):
    """Turn each distribution into a vector, so that Euclidean distances approximate the MMD.

    Parameters
    ----------
    kernel : None is EnergyKernel(0.5)
    n_components : the length of the vectors

    Attributes
    ----------
    kernel_ : the kernel, with sigma* filled in
    error_ : the root mean square error of the distances, relative to that of the plug-in MMDs,
        over the pairs of up to 40 units

    >>> from kddclust import KernelMeanEmbedding
    >>> samples = [[0, 1], [1, 2, 2], [7, 9]]
    >>> KernelMeanEmbedding(n_components=2, random_state=0).fit_transform(samples).shape
    (3, 2)
    """

    def __init__(
        self,
        kernel: Kernel | None = None,
        *,
        n_components: int = DEFAULT_COMPONENTS,
        random_state: Any = None,
        n_jobs: int | None = -1,
    ) -> None:
        self.kernel = kernel
        self.n_components = n_components
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Choose landmarks, and the directions in which these units differ most."""
        check_count("n_components", self.n_components)
        check_n_jobs(self.n_jobs)
        X, rng = units_of(X), as_generator(self.random_state)
        kernel = resolve(self.kernel, X.moments[1])
        n_landmarks = max(_LEAST_LANDMARKS, 2 * self.n_components)
        self._require_memory(len(X), n_landmarks)

        chosen = some_of(len(X), _TRAINING_UNITS + _CHECKED_UNITS, rng)
        sample: Any = X.sample(chosen, max(_LEAST_ATOMS, _ATOMS_IN_ALL // len(chosen)), rng)
        order = rng.permutation(len(sample))
        checked = thin(sample.take(order[:_CHECKED_UNITS]), _LEAST_ATOMS, rng)
        if len(chosen) < len(X):  # most units were not trained on, so check ones that were not
            sample = sample.take(order[_CHECKED_UNITS:])

        landmarks = _landmarks(sample, n_landmarks, rng)
        full = FeatureMap(kernel, landmarks, _whitening(kernel, landmarks))
        axes = _main_axes(full(sample, self.n_jobs), full(landmarks), self.n_components)
        self._map = FeatureMap(kernel, landmarks, full.projection @ axes)
        self.kernel_, self.error_ = kernel, self._error(checked)
        self._remember(X)
        return self

    def transform(self, X: Any) -> Floats:
        """An (n, n_components) array."""
        X = self._like_training(X)
        self._require_memory(len(X), 0)
        return X.expectations(self._map, self.n_jobs)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        return np.array([f"kme{axis}" for axis in range(self.n_components)], dtype=object)

    def _require_memory(self, n_units: int, n_landmarks: int) -> None:
        require_memory(
            8.0 * (3 * n_units * self.n_components + 6 * n_landmarks**2),
            f"embedding {n_units:,} distributions in {self.n_components:,} components",
            "Lower n_components.",
        )

    def _error(self, units: Packed) -> float:
        known = Held(units, np.full(len(units), np.inf))
        (found,) = compare(known, self._map.kernel, estimator="plugin", rtol=0, n_jobs=self.n_jobs)
        true = root(found.mmd2("plugin"))
        errors = root(pairwise(VectorSpace(self._map(units)))) - true
        return float(np.linalg.norm(errors) / np.linalg.norm(true)) if true.any() else 0.0


def map_of(embedding: KernelMeanEmbedding) -> FeatureMap:
    return embedding._map  # noqa: SLF001


def _landmarks(sample: Packed, count: int, rng: np.random.Generator) -> Packed:
    """Points of the pooled data, spread out by k-means++."""
    from sklearn.cluster import kmeans_plusplus

    each = np.full(len(sample), -(-16 * count // len(sample)))
    candidates = np.unique(draw(sample, each, rng).points, axis=0)
    if len(candidates) > count:
        seed = int(rng.integers(2**31))
        centred = candidates - candidates.mean(axis=0)
        _, picks = kmeans_plusplus(centred, count, random_state=seed, n_local_trials=1)
        candidates = candidates[picks]
    return Packed.atoms(candidates)


def _whitening(kernel: Kernel, landmarks: Packed) -> Floats:
    """Orthonormal coordinates on the span of differences of landmarks, and the feature.

    On differences the kernel is -g, so the origin plays no part.
    """
    products = -exact.cross(landmarks, landmarks, formula_of(kernel).variogram, n_jobs=1)
    products -= products.mean(axis=0)
    values, axes = np.linalg.eigh(products - products.mean(axis=1, keepdims=True))
    kept = values > 1e-11 * values.max()
    basis = axes[:, kept] - axes[:, kept].mean(axis=0)
    whitening = np.zeros((len(landmarks) + 1, kept.sum() + 1))
    whitening[:-1, :-1], whitening[-1, -1] = basis / np.sqrt(values[kept]), 1
    return whitening


def _main_axes(units: Floats, landmarks: Floats, count: int) -> Floats:
    """Principal axes of the units. The landmarks, faintly, rank the axes that units leave flat."""
    rows = [units - units.mean(axis=0), 1e-3 * (landmarks - landmarks.mean(axis=0))]
    stacked = np.concatenate([part / np.sqrt(len(part)) for part in rows])
    axes = np.linalg.svd(stacked, full_matrices=False)[2][:count].T
    axes *= np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])])
    return np.pad(axes, [(0, 0), (0, count - axes.shape[1])])
