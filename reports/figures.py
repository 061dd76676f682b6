"""Figures that more than one page draws."""

from collections.abc import Callable, Iterable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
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
    ax: Axes, X: kd.Distributions, x: NDArray[Any], function: Callable[[Any], Any], **labels: str
) -> None:
    """One line for each distribution, `function(distribution)` against `x`, coloured by class."""
    colours = dict(zip(np.unique(np.asarray(X.classes)), PALETTE, strict=False))
    lines = [np.column_stack([x, function(distribution)]) for distribution in X]
    own = [colours[name] for name in np.asarray(X.classes)]
    ax.add_collection(LineCollection(lines, colors=own, linewidths=0.5, alpha=0.5))
    ax.autoscale_view()
    ax.set(**labels)


def class_legend(ax: Axes, names: Iterable[str], *, inside: Any = None) -> None:
    """Name the colours above the figure, or in the corner of `ax` that `inside` gives."""
    pairs = zip(names, PALETTE, strict=False)
    handles = [Line2D([], [], color=colour, label=name) for name, colour in pairs]
    if inside:
        ax.legend(handles=handles, loc=inside)
    else:
        ax.figure.legend(handles=handles, loc="outside upper center", ncols=len(handles))


def accuracy_profiles(cells: pd.DataFrame, xlabel: str) -> None:
    """A panel for each method: accuracy against a numeric setting, with any printed values."""
    methods = cells["method"].unique()
    columns = min(len(methods), 4)
    axes = panels(
        -(-len(methods) // columns), columns, 2.1, sharex=True, sharey=True, squeeze=False
    )
    for ax, method in zip(axes.flat, methods, strict=False):
        own = cells[cells["method"] == method]
        x = own["setting"].astype(float)
        sns.lineplot(x=x, y=own["value"], marker="o", label="reproduced", legend=False, ax=ax)
        if own["printed"].notna().any():
            ax.plot(x, own["printed"], "x", color="black", label="printed")
        ax.set(title=method, xlabel=xlabel, ylabel="mean accuracy", ylim=(0.46, 1.04))
    if cells["printed"].notna().any():
        axes.flat[0].legend()
