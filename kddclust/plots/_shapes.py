"""The units and the centres, over the values of the variables."""

from collections.abc import Hashable, Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from kddclust._clustering.fit import Clustering, Model
from kddclust._distributions.collection import Data
from kddclust._distributions.packed import Floats, Packed
from kddclust._distributions.quantiles import Quantiles
from kddclust._support.errors import InputError, check_choice, name_some

from ._style import add_legend, axes, colours, literal, scatter, shown_units

Kind = Literal["cdf", "density", "quantile", "contour"]
Variables = Hashable | Sequence[Hashable] | None

_MOST_CURVES = 200
_Y_LABELS = {"cdf": "Cumulative probability", "density": "Density"}


def distributions(
    model: Model,
    X: Data,
    *,
    kind: Kind | None = None,
    variables: Variables = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the units (thin; about 200 at most) and the centres (thick), by cluster.

    Parameters
    ----------
    model : fitted clusterer
        Alone, or in a pipeline after `PooledScaler`.
    X : collection of distributions or samples
        What the model was fitted on.
    kind : {"cdf", "density", "quantile", "contour"}, optional
        "contour" is for two variables: it encloses 50% and 90% of each centre, and dots are the
        units' means. By default "cdf" or "contour", to fit `variables`.
    variables : name or list of one or two names, optional
        By default the first two. `Marginals` have no contours, so for them the first.
    ax : Axes, optional
        By default the current ones.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import kddclust as kd
    >>> X = kd.datasets.load_weather()
    >>> model = kd.KernelKMeans(2, random_state=0).fit(X)
    >>> kd.plots.distributions(model, X, kind="density", variables="temp").get_xlabel()
    'temp'
    """
    fit, ax = Clustering.of(model, X), axes(ax)
    if kind is not None:
        check_choice("kind", kind, ("cdf", "density", "quantile", "contour"))
    chosen = axes_of(fit, variables, 2 if kind == "contour" else None if kind is None else 1)
    if kind is not None and (kind == "contour") != (len(chosen) == 2):
        raise InputError(f"kind={kind!r} cannot show {len(chosen)} variable(s)")
    if len(chosen) == 2:
        _contours(fit, chosen, ax)
    else:
        _curves(fit, chosen[0], kind or "cdf", ax)
    add_legend(ax, fit)
    return ax


def axes_of(fit: Clustering, variables: Variables, default_count: int | None = None) -> list[int]:
    known = fit.X.variables
    if variables is None:
        return list(range(min(default_count or 2 - fit.X.is_separate, len(known))))
    names = list(variables) if isinstance(variables, list | tuple) else [variables]
    if not 1 <= len(names) <= 2 or any(name not in known for name in names):
        raise InputError(f"variables must be one or two of {name_some(known)}, got {variables!r}")
    return [known.index(name) for name in names]


def value_range(fit: Clustering, axis: int, count: int) -> Floats:
    """A grid over all but the far tails of every centre, and over the median of every unit."""
    centres, tails = fit.centres, np.array([0.001, 0.999])
    ends = [Quantiles.of(centres.span(j, j + 1), axis).ppf(tails) for j in range(len(centres))]
    means, variances = (moment[fit.labels >= 0, axis] for moment in fit.X.moments)
    # A median lies within a standard deviation of the mean.
    low = min(np.min(ends), (means + np.sqrt(variances)).min())
    high = max(np.max(ends), (means - np.sqrt(variances)).max())
    margin = 0.05 * (high - low) or 1.0
    return np.linspace(low - margin, high + margin, count)


def _curves(fit: Clustering, axis: int, kind: str, ax: Axes) -> None:
    X, palette = fit.X.in_memory(), colours(fit.n_clusters)
    (units,), (centres,) = (each.marginal([axis]).blocks for each in (X.packed, fit.centres))
    shown = shown_units(fit, _MOST_CURVES)
    x = np.linspace(0.002, 0.998, 400) if kind == "quantile" else value_range(fit, axis, 400)
    # Scott's rule; weighted atoms count as a sample of their number.
    sizes = np.where(np.isfinite(X.sizes), X.sizes, units.lengths)
    bandwidths = np.sqrt(X.moments[1][:, axis]) * sizes**-0.2
    opacity = float(np.clip(15 / len(shown), 0.15, 0.5))
    for unit in shown:
        y = _curve(units.span(unit, unit + 1), kind, x, bandwidths[unit])
        ax.plot(x, y, color=palette[fit.labels[unit]], linewidth=0.7, alpha=opacity)
    for j, shares in enumerate(fit.shares):
        y = _curve(centres.span(j, j + 1), kind, x, shares @ bandwidths)
        ax.plot(x, y, color=palette[j], linewidth=2.3)
    if kind == "density":  # One narrow unit must not flatten the centres.
        highest = max(np.max(line.get_ydata()) for line in ax.lines[-fit.n_clusters :])
        ax.set_ylim(0, min(1.6 * highest, ax.get_ylim()[1]) or None)
    name = literal(X.variables[axis])
    ax.set(xlabel="Probability" if kind == "quantile" else name, ylabel=_Y_LABELS.get(kind, name))


def _curve(unit: Packed, kind: str, x: Floats, bandwidth: float) -> Floats:
    quantiles = Quantiles.of(unit)
    if kind != "density":
        return quantiles.ppf(x) if kind == "quantile" else quantiles.cdf(x)
    step = x[1] - x[0]
    density = (quantiles.cdf(x + step / 2) - quantiles.cdf(x - step / 2)) / step
    if unit.highs is not None:
        return density
    width = max(bandwidth, _spacing(quantiles.lows), step) / step
    return gaussian_filter1d(density, min(width, len(x)), mode="constant")


def _spacing(values: Floats) -> float:
    """Rounded readings would show as a comb if smoothed by less than their spacing."""
    distinct = np.unique(values)
    return float(np.median(np.diff(distinct))) if len(distinct) > 5 else 0.0


def _contours(fit: Clustering, chosen: list[int], ax: Axes) -> None:
    if fit.X.is_separate:
        raise InputError("Marginals have no joint distribution to draw; choose one variable")
    palette, (centres,) = colours(fit.n_clusters), fit.centres.marginal(chosen).blocks
    for j in range(fit.n_clusters):
        centre = centres.span(j, j + 1)
        ends = np.array(
            [Quantiles.of(centre, axis).ppf(np.array([0.005, 0.995])) for axis in (0, 1)]
        )
        if (widths := ends[:, 1] - ends[:, 0]).all():
            box = ends + 0.25 * widths[:, None] * [-1, 1]
            masses, edges = np.histogramdd(centre.points, 90, box.tolist(), weights=centre.weights)
            steps, count = 1.5 * widths / 90, min(len(centre.points), 3000)
            spacings = np.array([_spacing(values) for values in centre.points.T])
            blur = np.maximum(widths / 5 * count ** (-1 / 6), 0.6 * spacings) / steps
            masses = gaussian_filter(masses, blur, mode="constant")
            heights = np.sort(masses, axis=None)
            levels = heights[np.searchsorted(heights.cumsum() / heights.sum(), [0.1, 0.5])]
            x, y = ((edge[1:] + edge[:-1]) / 2 for edge in edges)
            ax.contour(x, y, masses.T, np.unique(levels), colors=[palette[j]], linewidths=[0.9, 2])
    shown = shown_units(fit, 1500)
    scatter(ax, fit.X.moments[0][shown][:, chosen], fit.labels[shown], fit.n_clusters, 20)
    ax.set(xlabel=literal(fit.X.variables[chosen[0]]), ylabel=literal(fit.X.variables[chosen[1]]))
