"""From the command's arguments to a fitted model, and to the choice of K."""

from argparse import Namespace
from typing import Any

import numpy as np

import kddclust as kd
from kddclust._clustering.base import DistributionKMeans
from kddclust._clustering.fuzzy import fitted_apart
from kddclust._clustering.tree import Ward
from kddclust._diagnostics.choice_of_k.selection import DEFAULT_K, Selection, choose_k
from kddclust._distances.metrics import MetricChoice, chosen_metric
from kddclust._distributions.collection import Collection, units_of
from kddclust._support.seeds import as_generator


def fitted(arguments: Namespace, X: Collection, k: int) -> DistributionKMeans:
    metric, seed = metric_of(arguments), arguments.seed
    if arguments.method == "ensemble":
        return kd.EnsembleKMeans(k, random_state=seed).fit(X)
    if arguments.method == "ward":
        return Ward(k, metric=metric).fit(X)
    if arguments.method == "fuzzy":
        return fitted_apart(kd.FuzzyKMeans(k, metric=metric, random_state=seed), X)
    if isinstance(metric, str):
        return kd.WassersteinKMeans(k, trim=arguments.trim, random_state=seed).fit(X)
    return kd.KernelKMeans(k, kernel=metric, trim=arguments.trim, random_state=seed).fit(X)


def selected(arguments: Namespace, X: Collection) -> Selection:
    units, asked = units_of(X), arguments.k
    metric = (
        chosen_metric(units, "ensemble")
        if arguments.method == "ensemble"
        else chosen_metric(units, metric_of(arguments))
    )
    if arguments.trim:  # or the outliers would be counted as clusters
        units = units.in_memory().take(np.flatnonzero(fitted(arguments, X, 1).labels_ == 0))
    tried = {*DEFAULT_K, asked} if isinstance(asked, int) and asked not in DEFAULT_K else DEFAULT_K
    return choose_k(units, metric, tried, as_generator(arguments.seed))


def metric_of(arguments: Namespace) -> MetricChoice:
    if arguments.kernel == "wasserstein":
        return "wasserstein"
    family: Any = {
        "gaussian": kd.GaussianKernel,
        "laplace": kd.LaplaceKernel,
        "modified-gaussian": kd.ModifiedGaussianKernel,
    }.get(arguments.kernel, kd.EnergyKernel)
    return family(*(value for value in (arguments.alpha, arguments.sigma) if value is not None))
