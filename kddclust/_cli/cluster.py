"""`kddclust cluster`: read, fit, write."""

import sys
from argparse import Namespace
from contextlib import ExitStack

from sklearn.pipeline import make_pipeline

import kddclust as kd
from kddclust._clustering.fit import Clustering, Model
from kddclust._distances.spaces import MOST_UNITS_IN_A_MATRIX
from kddclust._support.cluster import on_cluster
from kddclust._support.resources import one_blas_thread

from .methods import fitted, selected
from .outcome import Outcome
from .output import write_labels
from .reading import read_input


def run(arguments: Namespace, notes: list[str]) -> None:
    """`notes` gathers the warnings as they come, for the report."""
    with on_cluster(arguments.scheduler), ExitStack() as stack:
        X = read_input(arguments)
        if len(X) <= MOST_UNITS_IN_A_MATRIX:  # On such small products, more threads only wait.
            stack.enter_context(one_blas_thread())
        scaler = kd.PooledScaler().fit(X) if arguments.standardize else None
        scaled = scaler.transform(X) if scaler else X

        k, selection = arguments.k, None
        if arguments.report or not isinstance(k, int):
            selection = selected(arguments, scaled)
            k = {None: selection.suggested_k, "auto": selection.best_k}.get(k, k)

        def solve(k: int) -> tuple[Model, Outcome]:
            last = fitted(arguments, scaled, k)
            model = make_pipeline(scaler, last) if scaler else last
            return model, Outcome(arguments, Clustering.of(model, X), selection)

        model, outcome = solve(k)
        memberships = getattr(outcome.fit.model, "memberships_", None)
        extra = {} if memberships is None else dict(enumerate(memberships.T.round(6)))
        columns = {f"membership_{cluster}": shares for cluster, shares in extra.items()}
        write_labels(outcome.fit.X, outcome.fit.labels, arguments.output, columns)
        print(outcome, file=sys.stderr)

        if selection and arguments.report:
            from .report import Report

            # With one cluster there is nothing to explain, so the page shows the suggested ones.
            is_whole = outcome.fit.n_clusters == 1 < selection.suggested_k
            model, outcome = solve(selection.suggested_k) if is_whole else (model, outcome)
            Report(model, X, outcome, is_whole, notes).write(arguments.report)
            print(f"Report: {arguments.report}", file=sys.stderr)
