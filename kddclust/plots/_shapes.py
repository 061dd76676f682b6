"""The units and the centres, over the values of the variables."""

from collections.abc import Hashable, Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from kddclust._clustering.fit import Clustering, Model
from kddclust._distributions.collection import Data
from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._support.errors import InputError, check_choice, name_some

from ._joint import joint
from ._style import add_legend, axes, colours, label_axes, literal, percent
from ._variable import Variable, laws, sample_sizes

Kind = Literal["cdf", "density", "quantile", "contour"]
Variables = Hashable | Sequence[Hashable] | None

_MOST_CURVES = 200  # more would only fill the axes
_MOST_DOTTED_BARS = 24  # dots would hide narrower ones


def distributions(
    model: Model,
    X: Data,
    *,
    kind: Kind | None = None,
    variables: Variables = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the units (thin; about 200 at most) and the centres (thick), by cluster.

    A "density" is drawn as what the variable is. Up to 24 values get bars. Otherwise a point mass
    is stated as a share, and the curves show the rest, within the range of the data and not across
    a gap. A long tail gets a log axis, or is cut off with a note of what that leaves out. Where a
    variable has few values, point masses or gaps, a cluster is shown by its members together, since
    a Wasserstein centre could lie at values that never occur.

    Parameters
    ----------
    model : fitted clusterer
        Alone, or in a pipeline after `PooledScaler`.
    X : collection of distributions or samples
        What the model was fitted on.
    kind : {"cdf", "density", "quantile", "contour"}, optional
        "contour" is for two variables: it encloses 50% and 90% of each centre, and dots are the
        units' means. Point masses and few values get circles, whose areas are shares.
        By default "cdf" or "contour", to fit `variables`.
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
    count = 2 if kind == "contour" else 1
    chosen = axes_of(fit, variables, count if kind else None)
    if kind and len(chosen) != count:
        raise InputError(f"kind={kind!r} cannot show {len(chosen)} variable(s)")
    if len(chosen) == 1:
        one_variable(fit, Variable(fit, chosen[0], allow_log=kind == "density"), kind, ax=ax)
    elif fit.X.is_separate:
        raise InputError("Marginals have no joint distribution to draw; choose one variable")
    else:
        joint(ax, fit, chosen)
    add_legend(ax, fit)
    return ax


def axes_of(fit: Clustering, variables: Variables, default_count: int | None = None) -> list[int]:
    known = fit.X.variables
    if variables is None:
        count = default_count or (1 if fit.X.is_separate else 2)
        return list(range(len(known)))[:count]
    names = list(variables) if isinstance(variables, list | tuple) else [variables]
    if not 1 <= len(names) <= 2 or any(name not in known for name in names):
        raise InputError(f"variables must be one or two of {name_some(known)}, got {variables!r}")
    return [known.index(name) for name in names]


def caption(fit: Clustering, x: Variable) -> str:
    """One sentence on what `distributions` draws for a variable with kind="density"."""
    if x.is_discrete:
        return "A bar is the share of a value in a cluster, averaged over its units."
    units = "the units" if len(fit.X) <= _MOST_CURVES else "a sample of the units"
    thick = "the clusters' centres" if x.is_unbroken else "each cluster's units together"
    rest = ", without the values whose shares are stated" if x.point_masses.size else ""
    return f"Thin lines are the densities of {units}, and thick lines of {thick}{rest}."


def one_variable(fit: Clustering, variable: Variable, kind: Kind | None, *, ax: Axes) -> None:
    axis = variable.axis
    shown, _ = fit.representatives(_MOST_CURVES)
    (units,) = fit.X.in_memory().packed.take(shown).marginal([axis]).blocks
    if kind == "density" and variable.is_discrete:
        _bars(ax, variable, units, fit.labels[shown])
    elif kind == "density":
        curves = _densities(fit, variable, units, shown)
        _lines(ax, fit.labels[shown], variable.middles, curves)
        _label_densities(ax, variable, np.max(curves[len(shown) :]))
    elif kind == "quantile":
        x = np.linspace(0.002, 0.998, 400)
        _lines(ax, fit.labels[shown], x, [f.ppf(x) for f in laws(units) + laws(fit.centres, axis)])
        ax.set(xlabel="Probability", ylabel=literal(variable.name))
    else:
        margin = 0.05 * np.ptp(variable.ends) or 1.0
        x = np.linspace(variable.ends[0] - margin, variable.ends[1] + margin, 400)
        _lines(ax, fit.labels[shown], x, [f.cdf(x) for f in laws(units) + laws(fit.centres, axis)])
        ax.set(xlabel=literal(variable.name), ylabel="Cumulative probability")
        label_axes(ax, [] if variable.is_discrete else [variable])


def _densities(fit: Clustering, x: Variable, units: Packed, shown: Integers) -> Floats:
    """Of the units shown, then of the clusters."""
    centres = x.split(fit.centres, x.axis)[1] if x.is_unbroken else x.masses
    masses = np.vstack([x.split(units)[1], centres])
    # Steps on common bins are exact and easy to compare. On other bins they hide each other.
    if units.highs is None or len(set(units.highs)) > 2 * units.lengths.max():
        sizes = np.append(sample_sizes(units, fit.X.sizes[shown]), x.sizes)
        # A few observations do not show where their law has gaps, so a unit takes its cluster's.
        clusters = np.append(fit.labels[shown], range(fit.n_clusters))
        masses = np.array(list(map(x.smoothed, masses, clusters, sizes)))
    return masses / np.diff(np.log10(x.edges) if x.is_log else x.edges)


def _label_densities(ax: Axes, x: Variable, highest: float) -> None:
    # One narrow unit must not flatten the centres.
    ax.set(ylabel="Density", ylim=(0, min(1.6 * highest, ax.get_ylim()[1]) or None))
    ax.locator_params("x", nbins=6)
    if x.is_log:
        ax.set(xscale="log", ylabel="Density of the log10")
        ax.xaxis.set_major_formatter("{x:g}")
    notes = []
    for value, shares in zip(x.point_masses, x.shares.T, strict=True):
        parts = [f"{percent(share)} of cluster {j}" for j, share in enumerate(shares)]
        notes.append(f"Exactly {value:.7g}: {', '.join(parts)}.")
    label_axes(ax, [x], *notes, "A curve's area is the share of the rest." if notes else "")


def _lines(ax: Axes, labels: Integers, x: Floats, curves: Sequence[Floats] | Floats) -> None:
    """A thin one for each label, then a thick one for each cluster."""
    palette, opacity = colours(len(curves) - len(labels)), np.clip(15 / len(labels), 0.15, 0.5)
    for label, y in zip(labels, curves, strict=False):
        ax.plot(x, y, color=palette[label], linewidth=0.7, alpha=float(opacity))
    for colour, y in zip(palette, curves[len(labels) :], strict=False):
        ax.plot(x, y, color=colour, linewidth=2.3)


def _bars(ax: Axes, x: Variable, units: Packed, labels: Integers) -> None:
    places, width = x.side_by_side(0.8)
    for at, shares, colour in zip(places, x.shares, colours(len(places)), strict=False):
        ax.bar(at, shares, width, color=colour, linewidth=0)
    has_dots = places.size <= _MOST_DOTTED_BARS
    if has_dots:
        dots = places[labels][labels >= 0], x.split(units)[0][labels >= 0]
        ax.scatter(*dots, s=4, color="0.1", alpha=0.3, linewidths=0)
    ax.set_ylabel("Share")
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    ax.grid(False, axis="x")
    label_axes(ax, [x], "Bars are clusters, and dots are units." if has_dots else "")
