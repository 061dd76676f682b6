"""Random variograms and units, and E g between them by brute force."""

import numpy as np
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import kddclust as kd
from kddclust._distributions.collection import units_of
from kddclust._routes.variogram import GAUSSIAN, LAPLACE, POWER, Variogram

seeds = st.integers(0, 10_000)
variograms = st.one_of(
    st.builds(Variogram, st.sampled_from([GAUSSIAN, LAPLACE]), st.sampled_from([0.01, 1.0, 1e7])),
    st.builds(Variogram, st.just(POWER), st.sampled_from([0.05, 0.25, 0.5, 0.75, 0.9])),
)


def packed(X):
    return units_of(X if isinstance(X, kd.Distributions) else [X]).packed


def g(variogram, r, expm1=np.expm1):
    family, scale = variogram
    if family == POWER:
        return r ** (2 * scale) / 2
    return -expm1(-r / scale if family == LAPLACE else -((r / scale) ** 2) / 2)


def brute(a, b, variogram):
    return np.array(
        [[p.weights @ g(variogram, cdist(p.points, q.points)) @ q.weights for q in b] for p in a]
    )


def weighted_atoms(seed, p, make=lambda points: points, longest=30):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, longest, 7)
    units = [kd.Discrete(make(rng.normal(size=(n, p))), rng.random(n)) for n in sizes]
    return kd.Distributions(units[:3]), kd.Distributions(units[3:])


def counted(monkeypatch, module, name):
    calls, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(given) or function(*given))
    return calls
