"""All squared MMDs of 150 samples of 1,000 points, by kddclust and by its peers."""

from collections.abc import Callable, Iterator
from functools import partial
from math import comb, floor, log10
from typing import Any

import numpy as np

import kddclust as kd

from . import peers
from .measure import Measured, Row, measure

UNITS, SIZE = 150, 1000
# Each peer with the number of units that it is timed on, and whether it computes the diagonal.
PEERS: dict[str, tuple[Callable[..., np.ndarray], int, bool]] = {
    "KeOps": (partial(peers.keops, dtype="float64", tuned=False), 16, True),
    "KeOps tuned": (partial(peers.keops, dtype="float64", tuned=True), 30, True),
    "KeOps tuned, float32": (partial(peers.keops, dtype="float32", tuned=True), 30, True),
    "SciPy": (peers.scipy_loop, 16, True),
    "cdist loop": (peers.plain_loop, 24, True),
    "dcor": (peers.dcor_loop, 5, False),
}
_SETTINGS = {
    "Gaussian": ("gaussian", None),
    "Laplace": ("laplace", None),
    "MG 2": ("modified", 2),
    "MG 3": ("modified", 3),
    "Energy 0.25": ("energy", 0.25),
    "Energy 0.5": ("energy", 0.5),
    "Energy 0.75": ("energy", 0.75),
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


def run() -> Iterator[Row]:
    for p, names in [(2, _SETTINGS), (10, _SETTINGS), (1, ["Energy 0.5", "Laplace"])]:
        for name in names:
            yield from _compare(p, name, [peer for peer in PEERS if peer != "cdist loop"])


def run_plain_loop() -> Iterator[Row]:
    for name in ("Energy 0.5", "Gaussian"):
        yield from _compare(2, name, ["cdist loop"])


def _compare(p: int, name: str, rivals: list[str]) -> Iterator[Row]:
    family, alpha = _SETTINGS[name]
    kernel = family, alpha or float(np.median(np.sqrt(samples(p).var(axis=1).sum(axis=1))))
    ours = {rtol: measure(_ours, p, kernel, rtol) for rtol in ([0.01, 0] if p == 2 else [0])}
    exact = ours[0].result
    scale = exact + _noise(p, kernel)
    theirs = {
        peer: measure(_theirs, p, kernel, peer)
        for peer in rivals
        if (peer != "dcor" or kernel[0] == "energy") and ("float32" not in peer or p == 2)
    }

    def cell(found: Measured, seconds: float, reference: np.ndarray) -> str:
        block = (slice(min(len(found.result), len(reference))),) * 2
        error = (np.abs(found.result[block] - reference[block]) / scale[block]).max()
        decimals = max(0, 2 - floor(log10(seconds)))
        return f"{seconds:,.{decimals}f} s, {found.megabytes:.0f} MB, {error:.0e}"

    for rtol, found in ours.items():
        reference = exact if rtol else theirs.get("SciPy", theirs[rivals[0]]).result
        row = {"p": str(p), "Kernel": name, "rtol": str(rtol)}
        row["kddclust"] = cell(found, found.seconds, reference)
        for peer in rivals:
            _, units, diagonal = PEERS[peer]
            row[f"{peer}*"] = "–"
            if peer in theirs and (rtol or "float32" not in peer):  # float32 is not exact
                seconds = (
                    theirs[peer].seconds * comb(UNITS + diagonal, 2) / comb(units + diagonal, 2)
                )
                row[f"{peer}*"] = (
                    f"**{seconds / found.seconds:,.1f}×** {cell(theirs[peer], seconds, exact)}"
                )
        yield row


def _kernel(kernel: peers.Kernel) -> Any:
    return {
        "gaussian": kd.GaussianKernel,
        "laplace": kd.LaplaceKernel,
        "modified": kd.ModifiedGaussianKernel,
        "energy": kd.EnergyKernel,
    }[kernel[0]](kernel[1])


def _noise(p: int, kernel: peers.Kernel) -> np.ndarray:
    """V - U for every pair, which is the sum of a term for each unit."""
    each = np.array([-kd.mmd2(unit, unit, _kernel(kernel)) / 2 for unit in samples(p)])
    return each[:, None] + each


def _ours(p: int, kernel: peers.Kernel, rtol: float) -> Callable[[], np.ndarray]:
    data = samples(p)
    work = partial(kd.pairwise_mmd2, kernel=_kernel(kernel), estimator="plugin", rtol=rtol)
    work(data[:30])
    return partial(work, data)


def _theirs(p: int, kernel: peers.Kernel, peer: str) -> Callable[[], np.ndarray]:
    function, units, _ = PEERS[peer]
    data = samples(p)[:units]
    function(data[:2], kernel)
    return partial(function, data, kernel)
