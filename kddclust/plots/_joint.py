"""Two variables together: contours where both have a density, and circles at point masses."""

from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from kddclust._clustering.fit import Clustering
from kddclust._distributions.packed import Floats, Packed
from kddclust._distributions.quantiles import Quantiles

from ._style import colours, label_axes, percent, scatter
from ._variable import Variable, pooled

_QUARTILES = np.array([0.25, 0.5, 0.75])


def joint(ax: Axes, fit: Clustering, chosen: list[int]) -> None:
    """Each cluster is cut into parts, by the point mass that each variable is at, if any."""
    x, y = (Variable(fit, axis) for axis in chosen)
    # A barycentre taken variable by variable says nothing of their dependence.
    has_centres = x.is_unbroken and y.is_unbroken and getattr(fit.model_centres, "joint", True)
    (clusters,) = fit.centres.marginal(chosen).blocks if has_centres else [pooled(fit, chosen)]
    columns, rows = map(_positions, clusters.points.T, (x.point_masses, y.point_masses))
    palette, circles = colours(fit.n_clusters), []
    for column, row in product(np.unique(columns), np.unique(rows)):
        parts = clusters.where((columns == column) & (rows == row))
        for j in np.flatnonzero(parts.lengths).tolist():
            part = parts.span(j, j + 1)
            if column < 0 and row < 0:
                _contours(ax, x, y, part, j)
                continue
            line = np.column_stack([Quantiles.of(part, axis).ppf(_QUARTILES) for axis in (0, 1)])
            # Clusters stand side by side, along one axis on which they would coincide.
            if column >= 0:
                line[:, 0] = x.side_by_side(0.6)[0][j, column]
            if row >= 0:
                line[:, 1] = y.side_by_side(0.6)[0][j, row] if column < 0 else y.places[row]
            circles.append((line, part.weights.sum(), palette[j]))
    if not circles:
        shown, _ = fit.representatives(1500)
        scatter(ax, fit.X.moments[0][shown][:, chosen], fit.labels[shown], fit.n_clusters, 20)
        label_axes(ax, [x, y], _key(x, y))
        return
    lines, shares, faces = map(np.array, zip(*circles, strict=True))
    # In points: the largest circle about fills its place.
    diameter = np.clip(220 / fit.n_clusters / max(len(x.places), len(y.places)), 6, 20)
    ax.add_collection(LineCollection(list(lines), colors=faces, linewidths=1.3))
    areas = diameter**2 * shares / shares.max()
    ax.scatter(lines[:, 1, 0], lines[:, 1, 1], areas, faces, alpha=0.75, linewidths=0)
    ax.use_sticky_edges = False
    ax.margins(0.12)
    label_axes(ax, [x, y], _key(x, y), f"The largest circle is {percent(shares.max())}.")


def _key(x: Variable, y: Variable) -> str:
    """One sentence on what the marks mean."""
    if x.point_masses.size + y.point_masses.size == 0:
        return "Contours hold 50% and 90% of each cluster, and marks are the units' means."
    if x.is_discrete and y.is_discrete:
        return "A circle's area is a cluster's share at that pair of values."
    rest = "" if x.is_discrete or y.is_discrete else "; contours hold 50% and 90% of the rest"
    line = "its line joins the other variable's quartiles there"
    return f"A circle's area is a cluster's share at one value, and {line}{rest}."


def _positions(values: Floats, point_masses: Floats) -> np.ndarray:
    """Which point mass each value is, or -1."""
    return np.where(np.isin(values, point_masses), np.searchsorted(point_masses, values), -1)


def _contours(ax: Axes, x: Variable, y: Variable, part: Packed, j: int) -> None:
    masses = np.histogramdd(part.points, [x.edges, y.edges], weights=part.weights)[0]
    masses = y.smoothed(x.smoothed(masses, j, x.sizes[j]).T, j, y.sizes[j])
    heights = np.sort(masses, axis=None)[::-1]
    held, colour = heights.cumsum() / part.weights.sum(), colours(len(x.sizes))[j]
    for share, width in (0.5, 2), (0.9, 0.9):
        if share < held[-1]:  # Too much may lie off the axes.
            level = heights[np.searchsorted(held, share)]
            ax.contour(x.middles, y.middles, masses, [level], colors=colour, linewidths=width)
