"""What all the plots share."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from kddclust._distributions.packed import Integers
from kddclust._support.seeds import some_of


def axes(ax: Axes | None) -> Axes:
    import matplotlib.pyplot as plt

    return plt.gca() if ax is None else ax


def colours(labels: Integers) -> list[Any]:
    count = int(labels.max()) + 1
    return list(sns.color_palette("colorblind" if count <= 10 else "husl", count))


def add_legend(ax: Axes, labels: Integers, clusters: Iterable[int] | None = None) -> None:
    sizes, palette = np.bincount(labels), colours(labels)
    handles = [
        Line2D([], [], color=palette[j], linewidth=2.5, label=f"{j} (n = {sizes[j]:,})")
        for j in (range(len(sizes)) if clusters is None else clusters)
    ]
    ax.legend(handles=handles, title="Cluster", fontsize="small", ncols=1 + len(handles) // 9)


def literal(name: object) -> str:
    """A user's text, kept from being read as mathematics."""
    text = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
    return text.replace("$", r"\$")


def shown_units(labels: Integers, most: int) -> Integers:
    """Few enough units to see, from every cluster."""
    rng = np.random.default_rng(0)
    groups = [np.flatnonzero(labels == j) for j in range(labels.max() + 1)]
    quotas = [max(5, most * len(group) // len(labels)) for group in groups]
    picks = [g[some_of(len(g), quota, rng)] for g, quota in zip(groups, quotas, strict=True)]
    return np.sort(np.concatenate(picks))
