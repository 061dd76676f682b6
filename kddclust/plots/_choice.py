"""The test and the indices, against K."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from kddclust._diagnostics.choice_of_k.selection import LEVEL, Selection
from kddclust._support.errors import InputError, check_choice

from ._style import axes, beside

_COLUMN_TITLES = {
    "p_value": "p-value, least separated pair",
    "wcss": "Within-cluster sum of squares",
    "silhouette": "Silhouette (higher is better)",
    "calinski_harabasz": "Calinski-Harabasz (higher is better)",
    "davies_bouldin_star": "DB* (lower is better)",
}


def choice_of_k(selection: Selection, column: str = "p_value", *, ax: Axes | None = None) -> Axes:
    """Draw one column of `select_k`'s table against K, with its two answers marked.

    Parameters
    ----------
    selection : result of `select_k`
    column : {"p_value", "wcss", "silhouette", "calinski_harabasz", "davies_bouldin_star"}
    ax : Axes, optional
        By default the current ones.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import kddclust as kd
    >>> selection = kd.select_k(kd.datasets.load_weather(), range(1, 4), random_state=0)
    >>> kd.plots.choice_of_k(selection, "silhouette").get_xlabel()
    'K'
    """
    if not isinstance(selection, Selection):
        raise InputError(f"selection must be what select_k returns, got {type(selection).__name__}")
    check_choice("column", column, _COLUMN_TITLES)
    ax, table = axes(ax), selection.table
    table = table[np.isfinite(table[column])]
    ax.plot(table.k, table[column], marker="o", markersize=4, color="0.2")
    best, suggested = selection.best_k, selection.suggested_k
    ax.axvline(suggested, color="#0072b2", linewidth=6, alpha=0.3, label=f"Suggested: {suggested}")
    ax.axvline(best, color="#d0201a", linestyle=":", label=f"By the test: {best}")
    if column == "p_value":
        ax.axhline(LEVEL, color="0.4", linestyle="--", linewidth=1, label=f"Level {LEVEL}")
        ax.set(yscale="log", ylim=(0.6 * table[column].to_numpy().min(initial=0.005), 1.4))
        ax.set_yticks([0.005, 0.05, 0.2, 1], ["0.005", "0.05", "0.2", "1"])
    ax.set(xlabel="K", ylabel=_COLUMN_TITLES[column])
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    beside(ax)
    return ax
