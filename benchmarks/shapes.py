"""The default against the library's own exact sums, on data of many shapes."""

from collections.abc import Callable, Iterator
from functools import partial
from math import comb
from typing import Any

import numpy as np

import kddclust as kd

from . import gram
from .measure import Row, figure, in_a_process, peak_megabytes, timed


def mixtures(units: int, p: int, alike: bool = False) -> np.ndarray:
    """Like cytometry: six populations with Student's t (4) in each variable, in four groups.

    A unit has its own shares and shift, or with `alike` just those of its group.
    """
    rng = np.random.default_rng(0)
    centres, spreads = rng.normal(0, 2, (6, p)), rng.uniform(0.5, 1.2, (6, p))
    groups, data = rng.dirichlet(np.full(6, 3), 4), np.empty((units, 10_000, p))
    for number, unit in enumerate(data):
        shares = groups[number % 4] if alike else rng.dirichlet(60 * groups[number % 4])
        parts, shift = rng.choice(6, len(unit), p=shares), 0 if alike else rng.normal(0, 0.1, p)
        unit[:] = centres[parts] + shift + spreads[parts] * rng.standard_t(4, unit.shape)
    return data


def shifted(p: int, law: str) -> np.ndarray:
    """Three groups of 50 units; each unit has a small shift of its own."""
    rng, size = np.random.default_rng(0), (150, 1000, p)
    shifts = np.arange(150)[:, None, None] % 3 + rng.normal(0, 0.3, (150, 1, p))
    if law == "lognormal":
        return np.exp(0.3 * shifts + rng.normal(size=size))
    return shifts + (rng.standard_t(3, size) if law == "t" else rng.normal(size=size))


DATA: dict[str, Callable[[], np.ndarray]] = {
    "150 × 1,000 in 2-D, the paper's": partial(gram.samples, 2),
    "150 × 1,000 in 2-D, lognormal": partial(shifted, 2, "lognormal"),
    "150 × 1,000 in 2-D, Student's t": partial(shifted, 2, "t"),
    "150 × 1,000 in 3-D, the paper's": partial(gram.samples, 3),
    "150 × 1,000 in 3-D, overlapping": partial(shifted, 3, "normal"),
    "200 × 10,000 in 10-D, mixtures": partial(mixtures, 200, 10),
    "200 × 10,000 in 30-D, mixtures": partial(mixtures, 200, 30),
    "40 × 10,000 in 10-D, near-identical": partial(mixtures, 40, 10, alike=True),
}


def run() -> Iterator[Row]:
    for name in DATA:
        yield {"Data": name} | in_a_process(_against_exact_sums, name)


def _against_exact_sums(name: str) -> Row:
    data, row, errors = DATA[name](), {}, []
    is_large = data.shape[1] > 1000
    # Units of one group are the closest, and so the hardest to get right.
    checked = np.arange(0, 16, 4) if is_large else np.arange(0, 120, 3)
    sigma = float(np.median([np.sqrt(unit.var(axis=0).sum()) for unit in data]))
    for label, kernel in {
        "Energy": kd.EnergyKernel(),
        "Gaussian": kd.GaussianKernel(sigma),
    }.items():
        work = partial(kd.pairwise_mmd2, kernel=kernel, estimator="plugin")
        work(data[:12, :3000] if is_large else data), work(data[:2, :100], rtol=0)
        seconds, found = timed(partial(work, data), runs=7)
        exact_seconds, exact = timed(
            partial(work, data[checked], rtol=0), runs=1 if is_large else 3
        )
        exact_seconds *= comb(len(data) + 1, 2) / comb(len(checked) + 1, 2)
        error = np.abs(found[np.ix_(checked, checked)] - exact)
        errors.append((error / (exact + gram.noise(data[checked], kernel))).max())
        row[label] = f"{figure(seconds)} s"
        row[f"{label}: gain"] = f"{exact_seconds / seconds:.0f}×"
        row[f"_{label}: exact sums, s"] = figure(exact_seconds)
        row[f"_{label}: error"] = f"{errors[-1]:.1e}"
    return row | {"Worst error": f"{max(errors):.2%}", "Memory": f"{peak_megabytes() / 1e3:.1f} GB"}


def sharing() -> Iterator[Row]:
    for work, baseline, seconds, other in in_a_process(_shared_work):
        yield {
            "Work": work,
            "Time": f"{figure(seconds)} s",
            "Baseline": baseline,
            "Its time": f"{figure(other)} s",
            "Ratio": f"{seconds / other:.1f}",
        }


def _shared_work() -> list[tuple[str, str, float, float]]:
    def seconds(*jobs: tuple[Any, list[Any]]) -> list[float]:
        """The jobs take turns, so that a change in the machine's speed hits all alike."""

        def work(units: Any, kernels: list[Any]) -> None:
            X = kd.Distributions(units)  # a fresh collection shares nothing with the last
            for kernel in kernels:
                kd.pairwise_mmd2(X, kernel)

        rounds = [[timed(partial(work, *job), runs=1)[0] for job in jobs] for _ in range(16)]
        return list(np.median(rounds[1:], axis=0))  # the first round compiles

    rng, data = np.random.default_rng(0), gram.samples(2)
    edges, masses = np.cumsum(rng.uniform(0.2, 3, 61)), rng.dirichlet(np.ones(60), 1500)
    histograms = [kd.UniformMixture(edges[:-1], edges[1:], row) for row in masses]
    atoms = [kd.Discrete(np.arange(60), row) for row in masses]
    seven, energy = [gram.kernel_of(2, name)[1] for name in gram.SETTINGS], [kd.EnergyKernel()]
    together, *alone = seconds((data, seven), *((data, [kernel]) for kernel in seven))
    on_bins, on_a_grid = seconds((histograms, energy), (atoms, energy))
    return [
        (
            "Seven kernels in turn on the paper's 2-D data",
            "One of them, on average",
            together,
            sum(alone) / len(alone),
        ),
        ("1,500 histograms on 60 shared, uneven bins", "Atoms on a grid", on_bins, on_a_grid),
    ]
