"""The values that set a cluster apart from the rest."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from kddclust._clustering.fit import Clustering, Model
from kddclust._distances.kernels import AnyKernel, Kernel, resolve
from kddclust._distributions.collection import Data
from kddclust._distributions.kinds import unpack
from kddclust._distributions.packed import Floats, blockwise, join
from kddclust._distributions.resampling import draw, thinned
from kddclust._support.errors import InputError

from ._shapes import Variables, axes_of
from ._style import add_legend, axes, colours, label_axes
from ._variable import Variable


def witness(
    model: Model,
    X: Data,
    cluster: int | None = None,
    *,
    variables: Variables = None,
    kernel: AnyKernel | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a cluster's mean embedding minus that of the rest: high at values typical of it.

    It is drawn within the range of the data, and for a variable with few values only at those.

    Parameters
    ----------
    model, X, variables, ax
        As in `distributions`.
    cluster : int, optional
        With one variable, by default a curve for each cluster. With two, a map for cluster 0.
    kernel : kernel or function k(x, y), optional
        By default the model's. It is applied to the variables shown, so give another if the
        model's is a function that needs them all.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import kddclust as kd
    >>> X = kd.datasets.load_weather()
    >>> model = kd.KernelKMeans(2, random_state=0).fit(X)
    >>> kd.plots.witness(model, X, variables="temp").get_ylabel()
    'Cluster minus the rest'
    """
    fit, ax = Clustering.of(model, X), axes(ax)
    chosen, count = axes_of(fit, variables), fit.n_clusters
    if count == 1:
        raise InputError("a witness compares a cluster with the rest, and there is one cluster")
    if cluster is not None and cluster not in range(count):
        raise InputError(f"cluster must be from 0 to {count - 1}, got {cluster!r}")
    kernel = kernel or getattr(fit.metric, "kernel", None)
    kernel = resolve(kernel, fit.clustered.moments[1][:, chosen])
    shown = [Variable(fit, axis) for axis in chosen]
    steps = 200 if len(chosen) == 1 else 60
    ranges = [v.point_masses if v.is_discrete else np.linspace(*v.ends, steps) for v in shown]
    places = [v.places if v.is_discrete else x for v, x in zip(shown, ranges, strict=True)]
    is_discrete = any(variable.is_discrete for variable in shown)
    grid = (np.stack(np.meshgrid(*ranges), axis=-1) - fit.shift[chosen]) / fit.scale[chosen]
    if len(chosen) == 1:
        clusters = range(count) if cluster is None else [cluster]
        for j in clusters:
            values = _witness(fit, j, chosen, kernel, grid)
            ax.plot(*places, values, "o:" if is_discrete else "-", color=colours(count)[j])
        ax.axhline(0, color="0.4", linewidth=0.8)
        ax.set(ylabel="Cluster minus the rest")
        add_legend(ax, fit, clusters)
    else:
        values = _witness(fit, cluster or 0, chosen, kernel, grid)
        top = np.abs(values).max() or 1.0
        fill: Any = ax.pcolormesh if is_discrete else partial(ax.contourf, levels=14)
        filled = fill(*places, values, cmap="vlag", vmin=-top, vmax=top)
        ax.figure.colorbar(filled, ax=ax, label=f"Cluster {cluster or 0} minus the rest")
    label_axes(ax, shown)
    return ax


def _witness(fit: Clustering, j: int, chosen: list[int], kernel: Kernel, grid: Floats) -> Floats:
    rng, rest = np.random.default_rng(0), fit.weights * ~np.isin(fit.labels, (-1, j))
    units = fit.clustered.in_memory().packed.marginal(chosen)
    mixtures = join([units.mixture(shares) for shares in (fit.shares[j], rest / rest.sum())])
    sides = blockwise(lambda block: thinned(block, 20_000, rng), mixtures)
    inside, outside = (kernel.embed(unpack(sides.span(side, side + 1))) for side in (0, 1))
    # An embedding is fixed only up to a constant; make it average 0 over the two sides.
    pooled = np.hstack([draw(block, np.array([500, 500]), rng).points for block in sides.blocks])
    level = np.mean(inside(pooled) - outside(pooled))
    return inside(grid) - outside(grid) - level
