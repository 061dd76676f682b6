"""What each cluster is like."""

import numpy as np
import pandas as pd

from kddclust._clustering.fit import Clustering, Model
from kddclust._distributions.collection import Data

from .indices import silhouette_widths


def summarize(model: Model, X: Data) -> pd.DataFrame:
    """Describe each cluster, in the units of X. Trimmed units are left out.

    Parameters
    ----------
    model : fitted clusterer
        Alone, or in a pipeline after `PooledScaler`.
    X : collection of distributions or samples
        What the model was fitted on.

    Returns
    -------
    DataFrame
        A row for each cluster. `typical` names the unit nearest the centre, and `silhouette` is
        the mean width. For each variable, `mean_` and `sd_` average the members' own means and
        standard deviations.

    Examples
    --------
    >>> import kddclust as kd
    >>> X = {"low": [0, 2], "mid": [1, 3], "high": [2, 4], "far": [50, 54]}
    >>> model = kd.KernelKMeans(2, random_state=0).fit(X)
    >>> kd.summarize(model, X)[["size", "typical", "mean_x1"]]
       size typical  mean_x1
    0     3     mid      2.0
    1     1     far     52.0
    """
    fit = Clustering.of(model, X)
    labels, shares, space, clusters = fit.labels, fit.shares, fit.space, np.arange(fit.n_clusters)
    squared = np.where(labels == clusters[:, None], space.to_centres(shares), np.inf)
    columns = {
        "cluster": clusters,
        "size": fit.sizes,
        "typical": [fit.X.names[unit] for unit in squared.argmin(axis=1)],
        "silhouette": np.nan,
    }
    if len(clusters) > 1:
        units, widths, weights = silhouette_widths(space, labels)
        columns["silhouette"] = np.bincount(labels[units], widths * weights) / fit.sizes
    means, variances = fit.X.moments
    for axis, variable in enumerate(fit.X.variables):
        columns[f"mean_{variable}"] = shares @ means[:, axis]
        columns[f"sd_{variable}"] = shares @ np.sqrt(variances[:, axis])
    return pd.DataFrame(columns)
