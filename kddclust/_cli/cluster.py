"""`kddclust cluster`: read, fit, write."""

import sys
from argparse import Namespace
from typing import Any

import numpy as np

import kddclust as kd
from kddclust._distances.kernels import Kernel
from kddclust._distributions.collection import units_of
from kddclust._distributions.units import Units
from kddclust._support.cluster import on_cluster

from .output import write_labels
from .reading import read_input


def run(arguments: Namespace, notes: list[str]) -> None:
    """`notes` gathers the warnings as they come, for the report."""
    metric = _metric(arguments)
    with on_cluster(arguments.scheduler):
        X = read_input(arguments)
        scaler = kd.PooledScaler().fit(X) if arguments.standardize else None
        scaled = scaler.transform(X) if scaler else X

        def fit(k: int) -> Any:
            options = {"random_state": arguments.seed}
            if isinstance(metric, Kernel):
                return kd.KernelKMeans(k, kernel=metric, **options).fit(scaled)
            return kd.WassersteinKMeans(k, **options).fit(scaled)

        selection = None
        if arguments.k is None or arguments.report:
            tried = {*range(1, 9), arguments.k or 1}
            selection = kd.select_k(scaled, tried, metric=metric, random_state=arguments.seed)
        model = fit(arguments.k or (selection.best_k if selection else 1))
        write_labels(units_of(X), model.labels_, arguments.output)
        print(_summary(units_of(X), model, chosen=arguments.k is None), file=sys.stderr)

        if selection and arguments.report:
            from sklearn.pipeline import make_pipeline

            from .report import Report

            # With one cluster there is nothing to explain, so the page shows a cut in two.
            whole = model.labels_.max() == 0 and len(selection.table) > 1
            shown = fit(2) if whole else model
            Report(
                source=arguments.path.resolve().name if arguments.path else "the weather example",
                X=X,
                model=make_pipeline(scaler, shown) if scaler else shown,
                k=int(model.labels_.max()) + 1,
                selection=selection,
                seed=arguments.seed,
                notes=notes,
            ).write(arguments.report)
            print(f"Report: {arguments.report}", file=sys.stderr)


def _metric(arguments: Namespace) -> Any:
    if arguments.kernel == "wasserstein":
        return "wasserstein"
    family: Any = {
        "energy": kd.EnergyKernel,
        "gaussian": kd.GaussianKernel,
        "laplace": kd.LaplaceKernel,
        "modified-gaussian": kd.ModifiedGaussianKernel,
    }[arguments.kernel]
    return family(*(value for value in (arguments.alpha, arguments.sigma) if value is not None))


def _summary(X: Units, model: Any, *, chosen: bool) -> str:
    sizes = np.bincount(model.labels_)
    variables = ", ".join(map(str, X.variables))
    route = model.route_
    if getattr(model, "embedding_", None):
        route += f", whose distances err by about {model.embedding_.error_:.1%}"
    lines = [
        f"{len(X):,} units, {X.sizes.sum():,.0f} observations of {variables}",
        f"Distance: {getattr(model, 'kernel_', '2-Wasserstein')}; route: {route}",
        f"K = {len(sizes)}; sizes: {', '.join(map(str, sizes))}; WCSS: {model.inertia_:.6g}",
    ]
    if chosen:
        none = "No K up to 8 gives separated clusters"
        lines.append(none if len(sizes) == 1 else "This is the largest K with separated clusters")
    if X.classes is not None and len(set(X.classes)) > 1:
        lines.append(f"Accuracy against the folders: {kd.accuracy(X.classes, model.labels_):.3f}")
    return "\n".join(lines)
