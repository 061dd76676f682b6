"""Plots of how the units lie, and of how well they are parted."""

import re
import string
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.cluster import hierarchy

from kddclust._clustering.fit import Clustering, Model
from kddclust._clustering.tree import linkage, tie_order
from kddclust._diagnostics.indices import silhouette_widths
from kddclust._distances.metrics import MetricChoice, chosen_space
from kddclust._distances.spaces import pairwise, principal_coordinates
from kddclust._distributions.collection import Data, units_of
from kddclust._distributions.packed import Integers
from kddclust._support.errors import InputError

from ._style import add_legend, add_note, axes, colours, literal, scatter

# Round figures for what stays legible.
_MOST_NAMED, _MOST_NAMED_LEAVES, _MOST_LEAVES, _MOST_CLASSES = 40, 80, 500, 20


def kernel_pca(model: Model, X: Data, *, ax: Axes | None = None) -> Axes:
    """Map the units on their first two principal axes in the model's metric.

    About 1,500 are drawn at most, from every cluster. Up to 40 are named, where there is room.
    Colour is the cluster. If X has up to 20 known classes, each unit is drawn as a letter for its
    class, with a key under the map.

    Parameters
    ----------
    model, X, ax
        As in `distributions`.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import kddclust as kd
    >>> X = kd.datasets.load_weather()
    >>> kd.plots.kernel_pca(kd.KernelKMeans(2, random_state=0).fit(X), X).get_xlabel()[:6]
    'Axis 1'
    """
    fit, ax = Clustering.of(model, X), axes(ax)
    shown, _ = fit.representatives(1500)
    scores = np.pad(principal_coordinates(pairwise(fit.space.take(shown))), [(0, 0), (0, 2)])
    shares = (scores**2).sum(axis=0) / ((scores**2).sum() or 1)
    letters, size = _lettered(ax, fit.X.classes, shown), np.clip(6000 / len(shown), 14, 40)
    scatter(ax, scores[:, :2], fit.labels[shown], fit.n_clusters, size, letters)
    ax.set(xlabel=f"Axis 1 ({shares[0]:.0%})", ylabel=f"Axis 2 ({shares[1]:.0%})")
    ax.margins(0.12)
    ax.set_aspect("equal", adjustable="datalim")
    ax.apply_aspect()
    if len(fit.X) <= _MOST_NAMED:
        _name_points(ax, scores[:, :2], [literal(name) for name in fit.X.names])
    add_legend(ax, fit, marks=not letters)
    return ax


def silhouettes(model: Model, X: Data, *, ax: Axes | None = None) -> Axes:
    """Draw each unit's silhouette width, by cluster. The dashed line is the mean.

    Parameters
    ----------
    model, X, ax
        As in `distributions`.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import kddclust as kd
    >>> X = kd.datasets.load_weather()
    >>> kd.plots.silhouettes(kd.KernelKMeans(2, random_state=0).fit(X), X).get_xlabel()
    'Silhouette width'
    """
    fit, ax = Clustering.of(model, X), axes(ax)
    if fit.n_clusters == 1:
        raise InputError("silhouettes need at least 2 clusters, and the model has 1")
    found = silhouette_widths(fit.space, fit.labels)
    order = np.lexsort([-found.widths, fit.labels[found.units]])
    units, widths, weights = found.units[order], found.widths[order], found.weights[order]
    edges = np.append(0, np.cumsum(weights)) - 0.5
    for j, colour in enumerate(colours(fit.n_clusters)[:-1]):
        rows = np.flatnonzero(fit.labels[units] == j)
        bounds = edges[rows[0] : rows[-1] + 2]
        # The outline keeps a cluster of a few units among many in sight.
        style = {"facecolor": colour, "edgecolor": colour, "linewidth": 1}
        ax.stairs(widths[rows], bounds, orientation="horizontal", fill=True, **style)  # type: ignore[arg-type]
    named = units if len(units) <= _MOST_NAMED else units[:0]
    ax.set_yticks(range(len(named)), [literal(fit.X.names[unit]) for unit in named], fontsize=7)
    ax.axvline(found.mean, color="0.2", linestyle="--", linewidth=1)
    ax.set(xlabel="Silhouette width", xlim=(min(widths.min(), 0) - 0.02, 1))
    ax.set_ylim(1.01 * edges[-1] + 0.5, -0.01 * edges[-1] - 1)
    ax.grid(False, axis="y")
    add_legend(ax, fit, range(fit.n_clusters))
    return ax


def dendrogram(
    X: Data, *, metric: MetricChoice | None = None, method: str = "ward", ax: Axes | None = None
) -> Axes:
    """Draw SciPy's tree of the units.

    Where taking out the sampling noise leaves a squared distance below 0, one constant is added to
    all of them. The tree does not depend on the order of the units.
    Up to 80 units are named. Of more than 500, the last 500 merges are drawn.

    Parameters
    ----------
    X : collection of distributions or samples
    metric : kernel, "ensemble" or "wasserstein", optional
        By default `EnergyKernel(0.5)`.
    method : str, default "ward"
        Any of `scipy.cluster.hierarchy.linkage`'s, such as "average" or "complete".
    ax : Axes, optional
        By default the current ones.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import kddclust as kd
    >>> ax = kd.plots.dendrogram({"a": [0, 2], "b": [9, 11], "c": [1, 4]})
    >>> [label.get_text() for label in ax.get_xticklabels()]
    ['b', 'a', 'c']
    """
    units, ax = units_of(X), axes(ax)
    if len(units) < 2:
        raise InputError("a dendrogram needs at least 2 units, and X has 1")
    hierarchy.dendrogram(
        linkage(chosen_space(units, metric), method, tie_order(units)),
        p=_MOST_LEAVES,
        truncate_mode="lastp",
        labels=[literal(name) for name in units.names],
        no_labels=len(units) > _MOST_NAMED_LEAVES,
        leaf_rotation=90,
        leaf_font_size=min(9, 0.8 * ax.bbox.width * 72 / ax.figure.dpi / len(units)),
        link_color_func=lambda _: "0.2",  # colours would suggest a cut that nobody chose
        ax=ax,
    )
    ax.set(ylabel=f"Distance ({method} linkage)")
    ax.grid(False, axis="x")
    return ax


def _lettered(ax: Axes, classes: Any, shown: Integers) -> list[str] | None:
    """The markers for the classes of these units, if there are any to tell apart. Adds the key."""
    codes, found = pd.factorize(pd.Series(classes, dtype=object))
    if len(set(codes)) < 2 or len(found) > _MOST_CLASSES:
        return None
    names, letters = [str(name)[:30] for name in found], [""] * len(found)
    # Its initial if that is free. Short names choose first, so that class 10 leaves 1 to class 1.
    for code in np.argsort(list(map(len, names)), kind="stable"):
        wanted = re.findall("[A-Z0-9]", names[code].upper() + string.ascii_uppercase)
        letters[code] = next(letter for letter in wanted if letter not in letters)
    key = sorted(f"{a}\xa0=\xa0{literal(name)}" for a, name in zip(letters, names, strict=True))
    add_note(ax, f"Classes: {', '.join(key)}.", "A dot has no class." if -1 in codes else "")
    return [rf"$\mathbf{{{letters[code]}}}$" if code >= 0 else "." for code in codes[shown]]


def _name_points(ax: Axes, points: Any, names: list[str]) -> None:
    """Skip a name that would print over another."""
    taken: list[Any] = []
    for point, name in zip(points, names, strict=True):
        label = ax.annotate(name, point, (0, 5), textcoords="offset points", ha="center", size=7)
        box = label.get_window_extent().padded(3)
        if box.count_overlaps(taken):
            label.remove()
        else:
            taken.append(box)
