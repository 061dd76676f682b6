"""What each cluster is like."""

import numpy as np
import pandas as pd

from kddclust._clustering.fit import Clustering, Model
from kddclust._distributions.collection import Data

from .indices import silhouette_widths


def summarize(model: Model, X: Data) -> pd.DataFrame:
    """A row for each cluster of a model fitted on X.

    `typical` names the unit nearest the centre and `silhouette` is the mean width. For each
    variable, `mean_` and `sd_` average the members' own means and standard deviations.
    """
    fit = Clustering.of(model, X)
    source, labels, shares, space = fit.X, fit.labels, fit.shares, fit.space
    clusters = np.arange(len(shares))
    squared = np.where(labels == clusters[:, None], space.to_centres(shares), np.inf)
    table = pd.DataFrame({"cluster": clusters, "size": np.bincount(labels)})
    table["typical"] = [source.names[unit] for unit in squared.argmin(axis=1)]
    table["silhouette"] = np.nan
    if len(clusters) > 1:
        units, widths = silhouette_widths(space, labels)
        table["silhouette"] = np.bincount(labels[units], widths) / np.bincount(labels[units])
    means, variances = source.moments
    for axis, variable in enumerate(source.variables):
        table[f"mean_{variable}"] = shares @ means[:, axis]
        table[f"sd_{variable}"] = shares @ np.sqrt(variances[:, axis])
    return table
