"""Figures that more than one page draws."""

from collections.abc import Callable, Iterable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from numpy.typing import NDArray

import kddclust as kd

from .page import PALETTE, WIDTH


def panels(rows: int, columns: int, height: float = 2.1, **options: Any) -> Any:
    """Axes that fill the column; `height` is that of one row, in inches."""
    return plt.subplots(rows, columns, figsize=(WIDTH, rows * height), **options)[1]


def wrapped(count: int, columns: int, height: float = 2.1, **options: Any) -> list[Axes]:
    """So many axes, row by row. A place that is left over will hold the legend."""
    axes = list(panels(-(-count // columns), columns, height, squeeze=False, **options).flat)
    for spare in axes[count:]:
        spare.set_axis_off()
    for lowest in axes[count - columns : count]:
        lowest.tick_params(labelbottom=True)
    return axes[:count]


def curves(
    ax: Axes,
    X: kd.Distributions,
    x: NDArray[Any],
    function: Callable[[Any], Any],
    order: Iterable[Any] | None = None,
    **labels: str,
) -> None:
    """One line for each distribution, `function(distribution)` against `x`, coloured by class."""
    colours = dict(zip(order or np.unique(np.asarray(X.classes)), PALETTE, strict=False))
    lines = [np.column_stack([x, function(distribution)]) for distribution in X]
    own = [colours[name] for name in np.asarray(X.classes)]
    ax.add_collection(LineCollection(lines, colors=own, linewidths=0.5, alpha=0.5))
    ax.autoscale_view()
    ax.set(**labels)


def class_legend(ax: Axes, names: Iterable[str]) -> None:
    """Name the classes' colours."""
    pairs = zip(names, PALETTE, strict=False)
    legend(ax, [Line2D([], [], color=colour, label=name) for name, colour in pairs])


def legend(ax: Axes, handles: list[Any] | None = None) -> None:
    """Name what `ax` has labelled where that hides nothing: in a spare place, or above."""
    handles, last = handles or ax.get_legend_handles_labels()[0], ax.figure.axes[-1]
    if last.axison:
        ax.figure.legend(handles=handles, loc="outside upper center", ncols=len(handles))
    else:
        last.legend(handles=handles, loc="center").set_in_layout(False)


def accuracy_profiles(cells: pd.DataFrame, xlabel: str) -> None:
    """A panel for each method: accuracy against a numeric setting, with any printed values."""
    methods = cells["method"].unique()
    axes = wrapped(len(methods), 3, 1.5 if len(methods) > 3 else 2, sharex=True, sharey=True)
    for ax, method in zip(axes, methods, strict=True):
        own = cells[cells["method"] == method]
        x = own["setting"].astype(float)
        ax.errorbar(x, own["value"], own["se"], marker="o", markersize=4, label="ours")
        if own["printed"].notna().any():
            ax.plot(x, own["printed"], "x", color="black", markersize=4, label="printed", zorder=3)
        ax.set(title=method.replace("sigma", "σ"), ylim=(0.46, 1.04), yticks=[0.5, 0.75, 1])
    axes[0].figure.supxlabel(xlabel, fontsize="medium")
    axes[0].figure.supylabel("mean accuracy", fontsize="medium")
    if cells["printed"].notna().any():
        legend(axes[0])


def shares_of_k(cells: pd.DataFrame, titles: dict[str, str], column: str = "value") -> None:
    """A panel for each index, and in it a stacked bar for each method and group of classes."""
    first = cells[cells["table"] == next(iter(titles))]
    groups, methods = list(first["setting"].unique()), list(first["method"].unique())
    columns = 3 if len(titles) == 3 else 2
    axes = wrapped(len(titles), columns, 1.2 + 0.3 * len(groups), sharex=True, sharey=True)
    for ax, (name, title) in zip(axes, titles.items(), strict=True):
        own = cells[cells["table"] == name]
        shares = own.pivot(index=["setting", "method"], columns="statistic", values=column)
        x = [methods.index(method) for _, method in shares.index]
        start = np.array([groups.index(group) - 0.42 for group, _ in shares.index])
        for k, colour in (2, "#22477a"), (3, "#e0902a"), (4, "#c9ced6"):
            height = 0.84 * shares[f"share_k{k}"].to_numpy()
            ax.bar(x, height, 0.84, start, color=colour, linewidth=0, label=f"K = {k}")
            start = start + height
        ax.set_xticks(range(len(methods)), methods, rotation=90)
        ax.set(title=title, ylim=(len(groups) - 0.5, -0.5))
    axes[0].set_yticks(range(len(groups)), [group.replace(", ", ",\n") for group in groups])
    legend(axes[0])
