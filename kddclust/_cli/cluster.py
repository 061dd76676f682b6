"""`kddclust cluster`: read, cluster, write."""

import sys
from argparse import Namespace
from typing import Any

import kddclust as kd
from kddclust._results.result import analysis_of
from kddclust._support.cluster import on_cluster

from .output import write_labels
from .reading import read_input


def run(arguments: Namespace, notes: list[str]) -> None:
    """`notes` gathers the warnings as they come, those of the readers too, for the report."""
    with on_cluster(arguments.scheduler):
        result = kd.cluster(
            read_input(arguments),
            arguments.k,
            method=arguments.method,
            metric=_metric(arguments),
            standardize=arguments.standardize,
            trim=arguments.trim,
            random_state=arguments.seed,
        )
        analysis = analysis_of(result)
        results = {"cluster": analysis.fit.labels}
        if arguments.method == "fuzzy":
            columns = enumerate(analysis.fit.model.memberships_.T.round(6))
            results |= {f"membership_{cluster}": shares for cluster, shares in columns}
        write_labels(analysis.fit.X, results, arguments.output)
        print(result, file=sys.stderr)
        if arguments.report:
            from kddclust._results.report import write_report

            analysis.notes[:] = notes
            source = arguments.path.resolve().name if arguments.path else "the weather example"
            write_report(analysis, arguments.report, source)
            print(f"Report: {arguments.report}", file=sys.stderr)


def _metric(arguments: Namespace) -> Any:
    if arguments.kernel in ("ensemble", "wasserstein"):
        return arguments.kernel
    family: Any = {
        "energy": kd.EnergyKernel,
        "gaussian": kd.GaussianKernel,
        "laplace": kd.LaplaceKernel,
        "modified-gaussian": kd.ModifiedGaussianKernel,
    }[arguments.kernel]
    return family(*(value for value in (arguments.alpha, arguments.sigma) if value is not None))
