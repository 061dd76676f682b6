"""Nystrom's method: coordinates for a distribution, from its E g to a set of landmarks."""

import numpy as np
from scipy import linalg

from kddclust._distributions.packed import Floats


def whitening(between: Floats, ridge: float) -> Floats:
    """The lower triangular W for which W K W' is nearly the identity, given g among landmarks.

    K holds the inner products of the landmarks' embeddings less their mean. On such differences
    the kernel is -g, so the origin plays no part. `ridge`, a share of the mean g, is added to K's
    diagonal: it damps the directions that the landmarks hardly span, where rounding would grow.
    """
    means = between.mean(axis=0)
    products = means[:, None] + means - means.mean() - between
    added = ridge * abs(means.mean()) or 1.0
    while True:
        factor, failed = linalg.lapack.dpotrf(products + added * np.eye(len(means)), lower=True)
        if not failed:
            return linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        added *= 100  # a user's kernel may be positive definite only to its own rounding
