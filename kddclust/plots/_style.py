"""What all the plots share."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle

from kddclust._clustering.fit import Clustering
from kddclust._distances.representatives import representatives
from kddclust._distributions.packed import Integers

# Okabe and Ito's colours for the colour-blind, then more that differ in hue or lightness.
_COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#4b2e83", "#d0201a", "#56b4e9", "#000000"),
    *("#8c5a1e", "#a4c400", "#ff2fb3", "#00e0c6", "#12306b", "#ffb3a0", "#3c5c00", "#b9a6ff"),
)
_MARKERS = "os^DvP<>p"
_TRIMMED = "#9a9a9a"
_MOST_IN_A_LEGEND = 24


def axes(ax: Axes | None) -> Axes:
    import matplotlib.pyplot as plt

    return plt.gca() if ax is None else ax


def colours(count: int) -> list[str]:
    """One for each cluster, and last a grey, which label -1 picks."""
    many = count > len(_COLOURS)
    return [
        *(map(to_hex, sns.color_palette("husl", count)) if many else _COLOURS[:count]),
        _TRIMMED,
    ]


def marker(cluster: int) -> str:
    return "X" if cluster < 0 else _MARKERS[cluster % len(_MARKERS)]


def scatter(ax: Axes, points: Any, labels: Integers, count: int, size: float) -> None:
    """One collection, in the order given, with a colour and a marker for each cluster."""
    styles = {j: MarkerStyle(marker(j)) for j in np.unique(labels).tolist()}
    paths = {j: style.get_path().transformed(style.get_transform()) for j, style in styles.items()}
    faces = np.array(colours(count))[labels].tolist()
    drawn = ax.scatter(
        points[:, 0], points[:, 1], s=size, c=faces, edgecolors="white", linewidths=size / 80
    )
    drawn.set_paths([paths[j] for j in labels.tolist()])


def add_legend(
    ax: Axes, fit: Clustering, clusters: Iterable[int] | None = None, *, marks: bool = False
) -> None:
    """Beside the axes, where it hides nothing."""
    palette, shown = (
        colours(fit.n_clusters),
        np.unique(fit.labels) if clusters is None else clusters,
    )
    handles = []
    for j in sorted(shown, key=lambda j: j < 0):
        style: Any = {"marker": marker(j), "linestyle": ""} if marks else {}
        label = f"{'Trimmed' if j < 0 else j} ({np.count_nonzero(fit.labels == j):,})"
        handles.append(Line2D([], [], color=palette[j], linewidth=2.5, label=label, **style))
    if len(handles) <= _MOST_IN_A_LEGEND:
        beside(ax, handles=handles, title="Cluster (units)", ncols=1 + len(handles) // 13)


def beside(ax: Axes, **options: Any) -> None:
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small", **options)
    figure: Any = ax.figure.figure
    # Without a layout engine, the edge of the figure would cut the legend off.
    if figure.get_layout_engine() is None:
        figure.set_layout_engine("tight")


def literal(name: object) -> str:
    """A user's text, kept from being read as mathematics."""
    text = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
    return text.replace("$", r"\$")


def shown_units(fit: Clustering, most: int) -> Integers:
    """Few enough units to see: some of every cluster, and always its farthest."""
    return representatives(fit.space, fit.labels, most)[0]
