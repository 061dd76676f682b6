"""Plots of how the units lie, and of how well they are parted."""

from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes

from kddclust._clustering.fit import Clustering, Model
from kddclust._diagnostics.indices import silhouette_widths
from kddclust._diagnostics.selection import LEVEL, Selection
from kddclust._distances.spaces import pairwise, principal_coordinates
from kddclust._distributions.collection import Data
from kddclust._support.errors import InputError, check_choice

from ._style import add_legend, axes, colours, literal, shown_units

_MOST_NAMED = 40
_COLUMN_TITLES = {
    "p_value": "p-value, least separated pair",
    "wcss": "Within-cluster sum of squares",
    "silhouette": "Silhouette (higher is better)",
    "calinski_harabasz": "Calinski-Harabasz (higher is better)",
    "davies_bouldin_star": "DB* (lower is better)",
}


def kernel_pca(model: Model, X: Data, *, ax: Axes | None = None) -> Axes:
    """A map of the units (up to 1,500) on their first two principal axes in the model's metric.

    Up to 40 units are named, where there is room.
    """
    fit, ax = Clustering.of(model, X), axes(ax)
    shown = shown_units(fit.labels, 1500)
    scores = np.pad(principal_coordinates(pairwise(fit.space.take(shown))), [(0, 0), (0, 2)])
    shares = (scores**2).sum(axis=0) / ((scores**2).sum() or 1)
    x, y = scores[:, :2].T
    size = 45 if len(shown) <= 200 else 12
    palette = colours(fit.labels)
    sns.scatterplot(x=x, y=y, hue=fit.labels[shown], palette=palette, legend=False, s=size, ax=ax)
    ax.set(xlabel=f"Axis 1 ({shares[0]:.0%})", ylabel=f"Axis 2 ({shares[1]:.0%})")
    ax.margins(0.12)
    ax.set_aspect("equal", adjustable="datalim")
    ax.apply_aspect()
    if len(fit.X) <= _MOST_NAMED:
        _name_points(ax, scores[:, :2], [literal(name) for name in fit.X.names])
    add_legend(ax, fit.labels)
    return ax


def silhouettes(model: Model, X: Data, *, ax: Axes | None = None) -> Axes:
    """Each unit's silhouette width, by cluster; the dashed line is the mean."""
    fit, ax = Clustering.of(model, X), axes(ax)
    if len(fit.shares) == 1:
        raise InputError("silhouettes need at least 2 clusters, and the model has 1")
    units, widths = silhouette_widths(fit.space, fit.labels)
    order = np.lexsort([-widths, fit.labels[units]])
    units, widths = units[order], widths[order]
    for j, colour in enumerate(colours(fit.labels)):
        rows = np.flatnonzero(fit.labels[units] == j)
        edges = np.append(rows, rows[-1] + 1) - 0.5
        ax.stairs(widths[rows], edges, orientation="horizontal", fill=True, color=colour)
    named = units if len(units) <= _MOST_NAMED else units[:0]
    ax.set_yticks(range(len(named)), [literal(fit.X.names[unit]) for unit in named], fontsize=7)
    ax.axvline(widths.mean(), color="0.2", linestyle="--", linewidth=1)
    ax.set(xlabel="Silhouette width", xlim=(min(widths.min(), 0) - 0.02, 1), ylim=(len(units), -1))
    ax.grid(False, axis="y")
    add_legend(ax, fit.labels)
    return ax


def choice_of_k(selection: Selection, column: str = "p_value", *, ax: Axes | None = None) -> Axes:
    """One column of `select_k`'s table against K, with the chosen K marked."""
    if not isinstance(selection, Selection):
        raise InputError(f"selection must be what select_k returns, got {type(selection).__name__}")
    check_choice("column", column, _COLUMN_TITLES)
    ax, table = axes(ax), selection.table
    sns.lineplot(x=table.k, y=table[column].replace(np.inf, np.nan), marker="o", color="0.2", ax=ax)
    ax.axvline(selection.best_k, color="C3", alpha=0.5, label=f"Chosen: K = {selection.best_k}")
    if column == "p_value":
        ax.axhline(LEVEL, color="0.4", linestyle="--", linewidth=1, label=f"Level {LEVEL}")
        ax.set(yscale="log", ylim=(0.003, 1.4))
        ax.set_yticks([0.005, 0.05, 0.2, 1], ["0.005", "0.05", "0.2", "1"])
    ax.set(xlabel="K", ylabel=_COLUMN_TITLES[column], xticks=table.k)
    ax.legend(fontsize="small")
    return ax


def _name_points(ax: Axes, points: Any, names: list[str]) -> None:
    """Skip a name that would print over another."""
    taken: list[Any] = []
    for point, name in zip(points, names, strict=True):
        label = ax.annotate(name, point, (0, 5), textcoords="offset points", ha="center", size=7)
        box = label.get_window_extent().padded(1)
        if box.count_overlaps(taken):
            label.remove()
        else:
            taken.append(box)
