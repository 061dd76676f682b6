"""What all the plots share."""

import re
import textwrap
from collections.abc import Iterable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle

from kddclust._clustering.fit import Clustering
from kddclust._distributions.packed import Integers

from ._variable import Variable

# Okabe and Ito's colours for the colour-blind, then more that differ in hue or lightness.
_COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#4b2e83", "#d0201a", "#56b4e9", "#000000"),
    *("#8c5a1e", "#a4c400", "#ff2fb3", "#00e0c6", "#12306b", "#ffb3a0", "#3c5c00", "#b9a6ff"),
)
_MARKERS = "os^DvP<>p"
_TRIMMED = "#9a9a9a"
_MOST_IN_A_LEGEND = 24


def axes(ax: Axes | None) -> Axes:
    return plt.gca() if ax is None else ax


def colours(count: int) -> list[str]:
    """One for each cluster, and last a grey, which label -1 picks."""
    if count > len(_COLOURS):
        return [*sns.color_palette("husl", count).as_hex(), _TRIMMED]
    return [*_COLOURS[:count], _TRIMMED]


def marker(cluster: int) -> str:
    return "X" if cluster < 0 else _MARKERS[cluster % len(_MARKERS)]


def scatter(
    ax: Axes, points: Any, labels: Integers, count: int, size: float, marks: list[str] | None = None
) -> None:
    """One collection, in the order given. By default each cluster has a marker of its own."""
    outline = 0 if marks else size / 80  # it would eat into a letter
    marks = marks or list(map(marker, labels.tolist()))
    styles = {mark: MarkerStyle(mark) for mark in set(marks)}
    paths = {m: style.get_path().transformed(style.get_transform()) for m, style in styles.items()}
    faces = np.array(colours(count))[labels].tolist()
    drawn = ax.scatter(points[:, 0], points[:, 1], size, faces, edgecolors="w", linewidths=outline)
    drawn.set_paths([paths[mark] for mark in marks])


def add_legend(
    ax: Axes, fit: Clustering, clusters: Iterable[int] | None = None, *, marks: bool = False
) -> None:
    """Beside the axes, where it hides nothing."""
    palette, handles = colours(fit.n_clusters), []
    shown = np.unique(fit.labels) if clusters is None else clusters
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


def label_axes(ax: Axes, variables: list[Variable], *notes: str) -> None:
    """Name the axes, tick a few values, and add the notes and what lies beyond the cells."""
    for variable, axis in zip(variables, (ax.xaxis, ax.yaxis), strict=False):
        name = literal(variable.name)
        axis.set_label_text(f"{name} (log scale)" if variable.is_log else name)
        if variable.is_discrete:
            names = [f"{value:.7g}" for value in variable.point_masses]
            is_crowded = axis is ax.xaxis and len(names) * max(map(len, names)) > 36
            axis.set_ticks(variable.places, names, rotation=90 if is_crowded else 0, size="small")
        for end, side in (0, "below"), (-1, "above"):
            if share := variable.tails[:, end].max():
                where = f"{name} {side} {variable.edges[end]:.4g}"
                notes += (f"Off the axis: up to {percent(share)} of a cluster has {where}.",)
    add_note(ax, *notes)


def add_note(ax: Axes, *sentences: str) -> None:
    """Under the axes, so that it stays when the legend is taken away."""
    letters = max(int(19 * ax.bbox.width / ax.figure.dpi), 30)  # about 19 fit in an inch
    if text := textwrap.fill(" ".join(sentences).strip(), letters, break_long_words=False):
        under = ("axes fraction", ax.xaxis.label)
        ax.annotate(text, (0, 0), (0, -4), under, "offset points", size=7.5, color="0.2", va="top")


def percent(share: float) -> str:
    """With enough digits not to round to 0% or 100%."""
    return f"{100 * share:.{2 if share < 0.99 else 7}g}%"


def literal(name: object) -> str:
    """A user's text, kept from being read as mathematics. An SVG cannot hold a control code."""
    text = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
    return re.sub("[\0-\x1f]", " ", text).replace("$", r"\$")
