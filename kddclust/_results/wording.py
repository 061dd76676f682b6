"""What was found, in the sentences that the terminal, the notebook and the report share."""

from textwrap import fill

import numpy as np

from kddclust import __version__
from kddclust._diagnostics.choice_of_k.selection import finer_of, verdict_of
from kddclust._diagnostics.choice_of_k.separation import LEVEL
from kddclust._distributions.units import InMemory
from kddclust._support.errors import in_words

from .analysis import METHODS, Analysis
from .differences import above_chance, difference

_MOST_TOLD = 3  # variables
_SHORT = {"ensemble": "a blend of views of the data", "wasserstein": "2-Wasserstein"}
_DISTANCES = {
    "ensemble": "a blend of four maximum mean discrepancies (MMD) with energy kernels: between the "
    "standardized distributions, their marginals, the whitened distributions, and those centred "
    "on their means",
    "wasserstein": "the 2-Wasserstein distance, its square summed over the variables",
}


def in_lines(analysis: Analysis) -> str:
    """The first three lines are not wrapped, so that a script can read them."""
    lines = summary(analysis)
    return "\n".join([*lines[:3], *(fill(line, 100) for line in lines[3:])])


def summary(analysis: Analysis) -> list[str]:
    """Where K was given, it says only what needs no further work."""
    fit = analysis.fit
    sizes = ", ".join(map(str, fit.sizes))
    if fit.n_trimmed:
        sizes += f"; trimmed, as -1: {fit.n_trimmed}"
    lines = [data(analysis), _distance(analysis)]
    lines.append(f"K = {fit.n_clusters}; sizes: {sizes}; WCSS: {fit.model.inertia_:.6g}")
    if fit.model.inertia_ < 0:
        lines.append("The WCSS is below 0, as members differ by less than their sampling noise.")
    if not isinstance(analysis.asked, int):
        lines += [_choice(analysis), differences(analysis), gaps(analysis)]
        lines.append(f"Test: asking for a gap between every two clusters gives {verdict(analysis)}")
    if (found := analysis.agreement) and fit.X.key == ("image",):
        lines.append(f"Accuracy against the folders: {found.accuracy:.3f}")
    elif found:
        lines.append(
            f"Against the known classes: adjusted Rand index {found.rand_index:.3f}, "
            f"accuracy {found.accuracy:.3f}"
        )
    return list(filter(None, lines))


def data(analysis: Analysis) -> str:
    X = analysis.fit.X
    variables = ", ".join(map(str, X.variables))
    if not np.isfinite(X.sizes).all():
        return f"{len(X):,} units, distributions of {variables}"
    least, median, most = (f"{size:,.0f}" for size in np.quantile(X.sizes, [0, 0.5, 1]))
    each = f"{least} each" if least == most else f"{least} to {most} each, median {median}"
    kind = "effective observations" if (X.sizes % 1).any() else "observations"  # survey weights
    return f"{len(X):,} units, {X.sizes.sum():,.0f} {kind} of {variables} ({each})"


def verdict(analysis: Analysis) -> str:
    return verdict_of(analysis.selection).replace("best_k", "K")


def gaps(analysis: Analysis) -> str:
    """Which of these very clusters stand apart."""
    separation, k = analysis.separation, analysis.fit.n_clusters
    if separation is None:
        return ""
    p_value = analysis.selection.table.set_index("k").p_value.get(k, np.nan)
    if np.isnan(p_value) or (p_value <= LEVEL) == (len(separation.apart) == k):
        return str(separation)
    return f"{separation} The search for K tested another partition into {k}, with p={p_value:.3f}."


def differences(analysis: Analysis) -> str:
    fit = analysis.fit
    if fit.n_clusters == 1 or not isinstance(fit.X, InMemory):
        return ""
    if not (told := above_chance(analysis.importance)):
        return "No variable tells the clusters apart by more than chance could."
    return " ".join(difference(fit, analysis.importance, each) for each in told[:_MOST_TOLD])


def method(analysis: Analysis) -> str:
    """For the methods section of a paper."""
    fit, metric, model = analysis.fit, analysis.metric, analysis.fit.model
    algorithm = f"K-means (the best of {model.n_init} starts)"
    if analysis.method == "ward":
        algorithm = "cutting the tree of Ward's hierarchical clustering"
    elif analysis.method == "fuzzy":
        algorithm = f"fuzzy K-means (m = {model.m:g})"
    distance = f"the maximum mean discrepancy (MMD) with the kernel {metric}"
    if isinstance(metric, str):
        distance = _DISTANCES[metric]
    words = [
        f"Each of the {len(fit.X):,} units was represented by its distribution of "
        f"{in_words(fit.X.variables)}, and the units were partitioned into K = {fit.n_clusters} "
        f"clusters by {algorithm}. The distance was {distance}."
    ]
    if analysis.scaler:
        words.append("Each variable was first standardized over all units together.")
    if np.isfinite(fit.X.sizes).any() and metric != "wasserstein":
        is_unbiased = getattr(fit.metric, "estimator", None) == "unbiased"
        kind = "U-statistics, which take out sampling noise" if is_unbiased else "plug-in estimates"
        words.append(f"Squared MMDs were {kind}.")
    if embedding := fit.geometry.embedding:
        words.append(
            f"They were approximated in a Nyström embedding (error {embedding.error_:.1%})."
        )
    if fit.n_trimmed:
        words.append(f"Trimming left out the {fit.n_trimmed} farthest of the units.")
    if analysis.asked is None:
        words.append(
            "K was chosen from the silhouette, the share of the sum of squares between clusters, "
            "and a Monte Carlo test for gaps between clusters."
        )
    elif analysis.asked == "auto":
        words.append(
            "K was the largest, up to 8, for which a Monte Carlo test at the 5% level found a gap "
            "between every two clusters, or else 1."
        )
    words.append(f"The software was kddclust {__version__}, with seed {analysis.seed}.")
    if metric != "wasserstein":
        words.append(
            "Clustering distributions by their MMD follows Baíllo, Berrendero and "
            "Sánchez-Signorini (arXiv:2509.18037)."
        )
    return " ".join(words)


def _distance(analysis: Analysis) -> str:
    fit, metric = analysis.fit, analysis.metric
    distance = _SHORT.get(str(metric), str(metric))
    if analysis.scaler:
        distance += ", on standardized variables"
    route = fit.model.route_
    if embedding := fit.geometry.embedding:
        route += f", whose distances err by about {embedding.error_:.1%}"
    name = METHODS[analysis.method]
    if analysis.method == "fuzzy":
        name += f" with m = {fit.model.m}"
    return f"Distance: {distance}; route: {route}; method: {name}"


def _choice(analysis: Analysis) -> str:
    selection = analysis.selection
    if analysis.asked is None:
        return f"This K describes the data best. {finer_of(selection)}".strip()
    if analysis.fit.n_clusters > 1:
        return "This is the largest K up to 8 with separated clusters."
    return "No K up to 8 gives separated clusters. Leave out k for a description."
