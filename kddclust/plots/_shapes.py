"""Plots over the values of the variables."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from scipy.ndimage import gaussian_filter1d

from kddclust._clustering.fit import Clustering, Model
from kddclust._distances.kernels import Kernel, resolve
from kddclust._distributions.collection import Data
from kddclust._distributions.kinds import unpack
from kddclust._distributions.packed import Floats, Packed
from kddclust._distributions.quantiles import Quantiles
from kddclust._distributions.resampling import draw, thin
from kddclust._support.errors import InputError, check_choice, name_some

from ._style import add_legend, axes, colours, literal, shown_units

_MOST_CURVES = 200
_Y_LABELS = {"cdf": "Cumulative probability", "density": "Density"}


def distributions(
    model: Model, X: Data, *, kind: str | None = None, variables: Any = None, ax: Axes | None = None
) -> Axes:
    """The units (thin; up to 200) and the centres (thick), by cluster.

    `kind` is "cdf", "density" or "quantile" for one variable, and "contour" for two: the centres'
    contours with the units' means. `variables` defaults to the first one or two, `kind` to fit.
    """
    fit, ax = Clustering.of(model, X), axes(ax)
    if kind is not None:
        check_choice("kind", kind, ("cdf", "density", "quantile", "contour"))
    chosen = _axes_of(fit, variables, 2 if kind in (None, "contour") else 1)
    if kind is not None and (kind == "contour") != (len(chosen) == 2):
        raise InputError(f"kind={kind!r} cannot show {len(chosen)} variable(s)")
    if len(chosen) == 2:
        _contours(fit, chosen, ax)
    else:
        _curves(fit, chosen[0], kind or "cdf", ax)
    add_legend(ax, fit.labels)
    return ax


def witness(
    model: Model,
    X: Data,
    cluster: int | None = None,
    *,
    variables: Any = None,
    kernel: Kernel | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A cluster's mean embedding minus that of the rest: high at values typical of the cluster.

    One variable gives a curve for each cluster, or for `cluster`; two give a map for `cluster`
    (default 0). `kernel` defaults to the model's, and is applied to the variables shown.
    """
    fit, ax = Clustering.of(model, X), axes(ax)
    chosen, count = _axes_of(fit, variables, 2), len(fit.shares)
    if count == 1:
        raise InputError("a witness compares a cluster with the rest, and there is one cluster")
    if cluster is not None and cluster not in range(count):
        raise InputError(f"cluster must be from 0 to {count - 1}, got {cluster!r}")
    kernel = resolve(
        kernel or getattr(fit.model, "kernel_", None), fit.clustered.moments[1][:, chosen]
    )
    ranges = [_range(fit, axis, 200 if len(chosen) == 1 else 60) for axis in chosen]
    grid = np.stack(np.meshgrid(*ranges), axis=-1)
    names = [literal(fit.X.variables[axis]) for axis in chosen]
    if len(chosen) == 1:
        clusters = range(count) if cluster is None else [cluster]
        for j in clusters:
            values = _witness(fit, j, chosen, kernel, grid)
            sns.lineplot(x=ranges[0], y=values, estimator=None, color=colours(fit.labels)[j], ax=ax)
        ax.axhline(0, color="0.4", linewidth=0.8)
        ax.set(xlabel=names[0], ylabel="Cluster minus the rest")
        add_legend(ax, fit.labels, clusters)
    else:
        values = _witness(fit, cluster or 0, chosen, kernel, grid)
        top = np.abs(values).max() or 1.0
        filled = ax.contourf(*ranges, values, levels=14, cmap="vlag", vmin=-top, vmax=top)
        ax.figure.colorbar(filled, ax=ax, label=f"Cluster {cluster or 0} minus the rest")
        ax.set(xlabel=names[0], ylabel=names[1])
    return ax


def _witness(fit: Clustering, j: int, chosen: list[int], kernel: Kernel, grid: Floats) -> Floats:
    rng, rest = np.random.default_rng(0), fit.solution.weights * (fit.labels != j)
    units = _marginal(fit.clustered.in_memory().packed, chosen)
    sides = [thin(units.mixture(s), 20_000, rng) for s in (fit.shares[j], rest / rest.sum())]
    inside, outside = (kernel.embed(unpack(side)) for side in sides)
    # An embedding is fixed only up to a constant; make it average 0 over the two sides.
    pooled = draw(Packed.join(sides), np.array([1000, 1000]), rng).points
    level = np.mean(inside(pooled) - outside(pooled))
    points = (grid - fit.shift[chosen]) / fit.scale[chosen]
    return inside(points) - outside(points) - level


def _curves(fit: Clustering, axis: int, kind: str, ax: Axes) -> None:
    X, palette, shown = (
        fit.X.in_memory(),
        colours(fit.labels),
        shown_units(fit.labels, _MOST_CURVES),
    )
    x = np.linspace(0.002, 0.998, 400) if kind == "quantile" else _range(fit, axis, 400)
    # Scott's rule; weighted atoms count as a sample of their number.
    sizes = np.where(np.isfinite(X.sizes), X.sizes, X.packed.marginal([axis]).blocks[0].lengths)
    bandwidths = np.sqrt(X.moments[1][:, axis]) * sizes**-0.2
    opacity = float(np.clip(15 / len(shown), 0.2, 0.5))
    for unit in shown:
        y = _curve(X.packed.span(unit, unit + 1), axis, kind, x, bandwidths[unit])
        ax.plot(x, y, color=palette[fit.labels[unit]], linewidth=0.8, alpha=opacity)
    centres = fit.centres
    for j, shares in enumerate(fit.shares):
        y = _curve(centres.span(j, j + 1), axis, kind, x, shares @ bandwidths)
        sns.lineplot(x=x, y=y, estimator=None, color=palette[j], linewidth=2.5, ax=ax)
    name = literal(X.variables[axis])
    ax.set(xlabel="Probability" if kind == "quantile" else name, ylabel=_Y_LABELS.get(kind, name))


def _curve(unit: Any, axis: int, kind: str, x: Floats, bandwidth: float) -> Floats:
    quantiles = Quantiles.of(unit, axis)
    if kind != "density":
        return quantiles.ppf(x) if kind == "quantile" else quantiles.cdf(x)
    step = x[1] - x[0]
    density = (quantiles.cdf(x + step / 2) - quantiles.cdf(x - step / 2)) / step
    if unit.highs is not None:
        return density
    # Rounded readings would show as a comb if smoothed by less than their spacing.
    spacing = np.median(np.diff(quantiles.lows)) if len(quantiles.lows) > 5 else 0
    return gaussian_filter1d(density, max(bandwidth, spacing, step) / step, mode="constant")


def _contours(fit: Clustering, chosen: list[int], ax: Axes) -> None:
    palette, count = colours(fit.labels), len(fit.shares)
    samples = draw(fit.centres.blocks[0], np.full(count, 1500), np.random.default_rng(0))
    for j in range(count):
        x, y = samples.span(j, j + 1).points[:, chosen].T
        sns.kdeplot(
            x=x, y=y, levels=[0.1, 0.5], gridsize=70, color=palette[j], warn_singular=False, ax=ax
        )
    shown = shown_units(fit.labels, 2000)
    x, y = fit.X.moments[0][shown][:, chosen].T
    sns.scatterplot(x=x, y=y, hue=fit.labels[shown], palette=palette, legend=False, s=22, ax=ax)
    ax.set(xlabel=literal(fit.X.variables[chosen[0]]), ylabel=literal(fit.X.variables[chosen[1]]))


def _range(fit: Clustering, axis: int, count: int) -> Floats:
    """A grid over all but the far tails of every centre."""
    centres = fit.centres
    tails = np.array([0.001, 0.999])
    ends = [Quantiles.of(centres.span(j, j + 1), axis).ppf(tails) for j in range(len(centres))]
    low, high = np.min(ends), np.max(ends)
    margin = 0.05 * (high - low) or 1.0
    return np.linspace(low - margin, high + margin, count)


def _marginal(units: Any, chosen: list[int]) -> Packed:
    return replace(units, points=np.ascontiguousarray(units.points[:, chosen]))


def _axes_of(fit: Clustering, variables: Any, default_count: int) -> list[int]:
    known = fit.X.variables
    if variables is None:
        return list(range(min(default_count, len(known))))
    names: list[Hashable] = list(variables) if isinstance(variables, list | tuple) else [variables]
    if not 1 <= len(names) <= 2 or any(name not in known for name in names):
        raise InputError(f"variables must be one or two of {name_some(known)}, got {variables!r}")
    return [known.index(name) for name in names]
