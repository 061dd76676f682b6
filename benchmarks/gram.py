"""All squared MMDs of 150 samples of 1,000 points, by kddclust and by its peers."""

from collections.abc import Callable, Iterator
from functools import partial
from math import comb
from typing import Any

import numpy as np

import kddclust as kd

from . import peers
from .measure import Measured, Row, figure, in_a_process, peak_megabytes, timed

UNITS, SIZE = 150, 1000
_TURNS = 5
# Each peer with the number of units that it is timed on, and whether it computes the diagonal.
PEERS: dict[str, tuple[Callable[..., np.ndarray], int, bool]] = {
    "KeOps tuned": (partial(peers.keops, dtype="float64", tuned=True), 30, True),
    "KeOps tuned, float32": (partial(peers.keops, dtype="float32", tuned=True), 30, True),
    "KeOps": (partial(peers.keops, dtype="float64", tuned=False), 16, True),
    "SciPy": (peers.scipy_loop, 16, True),
    "cdist loop": (peers.plain_loop, 12, True),
    "dcor": (peers.dcor_loop, 4, False),
}
SETTINGS = {
    "Gaussian": ("gaussian", None),
    "Laplace": ("laplace", None),
    "MG 2": ("modified", 2),
    "MG 3": ("modified", 3),
    "Energy 0.25": ("energy", 0.25),
    "Energy 0.5": ("energy", 0.5),
    "Energy 0.75": ("energy", 0.75),
}
_CLASSES = {
    "gaussian": kd.GaussianKernel,
    "laplace": kd.LaplaceKernel,
    "modified": kd.ModifiedGaussianKernel,
    "energy": kd.EnergyKernel,
}


def samples(p: int) -> np.ndarray:
    """The paper's three bivariate groups with normal marginals; further variables repeat them."""
    rng = np.random.default_rng(0)
    means = np.array([[-4.8, 17], [-4.8, -17], [10, 0]])[np.arange(UNITS) % 3]
    spreads = np.array([[12, 6], [9, 4.6], [6, 3.3]])[np.arange(UNITS) % 3]
    axes = np.arange(p) % 2
    means = rng.normal(means[:, axes], np.array([6, 12])[axes])
    spreads = rng.normal(spreads[:, axes], np.array([1.2, 0.6])[axes])
    return means[:, None] + spreads[:, None] * rng.normal(size=(UNITS, SIZE, p))


def kernel_of(p: int, name: str) -> tuple[peers.Kernel, Any]:
    """As the peers take it, and as kddclust does."""
    family, alpha = SETTINGS[name]
    parameter = alpha or float(np.median(np.sqrt(samples(p).var(axis=1).sum(axis=1))))
    return (family, parameter), _CLASSES[family](parameter)


def noise(data: np.ndarray, kernel: Any) -> np.ndarray:
    """V - U for every pair, which is the sum of a term for each unit."""
    each = np.array([-kd.mmd2(unit, unit, kernel) / 2 for unit in data])
    return each[:, None] + each


def run() -> Iterator[Row]:
    """Every kernel against the fastest peer that is as exact as rtol=0."""
    cases = [(2, name) for name in SETTINGS]
    # A machine can be slow for seconds, which is longer than all of one side's runs take.
    turns = [in_a_process(_time, who, cases) for who in ("default", "KeOps tuned") * _TURNS]
    for name, *runs in zip(SETTINGS, *turns, strict=True):
        found, peer = (
            sorted(runs[side::2], key=lambda run: run.seconds)[_TURNS // 2] for side in (0, 1)
        )
        yield {
            "Kernel": name,
            "kddclust": f"{figure(found.seconds)} s",
            "KeOps tuned": f"{figure(peer.seconds)} s",
            "Gain": f"{peer.seconds / found.seconds:.0f}×",
            "_Error": f"{_error(2, name, found.result, peer.result):.1e}",
        }


def run_peers() -> Iterator[Row]:
    """Every peer, with the default kernel."""
    name, dimensions = "Energy 0.5", (1, 2, 10)
    cases = [(p, name) for p in dimensions]
    exact: list[Measured] = []
    for who in ("exact", "default", *PEERS):
        results = in_a_process(_time, who, cases)
        exact = exact or results
        row = {"Program": {"exact": "kddclust, `rtol=0`", "default": "kddclust"}.get(who, who)}
        for p, found, truth in zip(dimensions, results, exact, strict=True):
            row[f"{p}-D"] = f"{figure(found.seconds)} s"
            row[f"_{p}-D: error"] = f"{_error(p, name, found.result, truth.result):.1e}"
        yield row | {"Memory": f"{results[-1].megabytes:.0f} MB"}


def _time(who: str, cases: list[tuple[int, str]]) -> list[Measured]:
    """Scaled to all units by the number of pairs. Raw arrays share nothing between calls."""
    results = []
    for p, name in cases:
        theirs, ours = kernel_of(p, name)
        if who in PEERS:
            function, units, diagonal = PEERS[who]
            work = partial(function, kernel=theirs)
        else:
            rtol = 0 if who == "exact" else 0.01
            work = partial(kd.pairwise_mmd2, kernel=ours, estimator="plugin", rtol=rtol)
            units, diagonal = UNITS if rtol or p == 1 else 48, True
        data = samples(p)[:units]
        work(data[: 2 if who in PEERS else 48])
        runs = 7 if who == "default" else 3 if who in ("exact", "KeOps tuned") else 1
        seconds, result = timed(partial(work, data), runs)
        scale = comb(UNITS + diagonal, 2) / comb(units + diagonal, 2)
        results.append(Measured(seconds * scale, peak_megabytes(), result))
    return results


def _error(p: int, name: str, found: np.ndarray, exact: np.ndarray) -> float:
    n = min(len(found), len(exact))
    scale = exact[:n, :n] + noise(samples(p)[:n], kernel_of(p, name)[1])
    return float((np.abs(found[:n, :n] - exact[:n, :n]) / scale).max())
