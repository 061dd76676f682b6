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


def panels(rows: int, columns: int, height: float = 2.6, **options: Any) -> Any:
    """Axes that fill the column; `height` is that of one row, in inches."""
    return plt.subplots(rows, columns, figsize=(WIDTH, rows * height), **options)[1]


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
    """Name the colours above the figure."""
    pairs = zip(names, PALETTE, strict=False)
    handles = [Line2D([], [], color=colour, label=name) for name, colour in pairs]
    ax.figure.legend(handles=handles, loc="outside upper center", ncols=len(handles))


def legend_above(ax: Axes) -> None:
    """Name what `ax` has labelled above the figure, where it hides nothing."""
    handles, labels = ax.get_legend_handles_labels()
    ax.figure.legend(handles, labels, loc="outside upper center", ncols=len(labels))


def accuracy_profiles(cells: pd.DataFrame, xlabel: str) -> None:
    """A panel for each method: accuracy against a numeric setting, with any printed values."""
    methods = cells["method"].unique()
    columns = 4 if len(methods) % 4 == 0 else 3
    axes = panels(len(methods) // columns, columns, 1.9, sharex=True, sharey=True, squeeze=False)
    for ax, method in zip(axes.flat, methods, strict=True):
        own = cells[cells["method"] == method]
        x = own["setting"].astype(float)
        ax.errorbar(x, own["value"], own["se"], marker="o", markersize=4, label="ours")
        if own["printed"].notna().any():
            ax.plot(x, own["printed"], "x", color="black", label="printed", zorder=3)
        ax.set(title=method.replace("sigma", "σ"), xlabel=xlabel, ylabel="mean accuracy")
        ax.set_ylim(0.46, 1.04)
        ax.label_outer()
    if cells["printed"].notna().any():
        legend_above(axes[0, 0])


def shares_of_k(cells: pd.DataFrame, titles: dict[str, str], column: str = "value") -> None:
    """A panel for each index, and in it a stacked bar for each method and group of classes."""
    first = cells[cells["table"] == next(iter(titles))]
    groups, methods = list(first["setting"].unique()), list(first["method"].unique())
    axes = panels(1, len(titles), 1.6 + 0.34 * len(groups), sharey=True)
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
    axes[0].set_yticks(range(len(groups)), groups)
    legend_above(axes[0])
