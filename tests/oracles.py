"""Slow, plain versions of the library's mathematics, written from the definitions."""

import numpy as np
from scipy.spatial.distance import cdist

import kddclust as kd

KERNELS = [
    kd.GaussianKernel(1.3),
    kd.LaplaceKernel(0.7),
    kd.ModifiedGaussianKernel(2),
    kd.ModifiedGaussianKernel(3),
    kd.EnergyKernel(0.25),
    kd.EnergyKernel(0.5),
    kd.EnergyKernel(0.75),
    kd.EnergyKernel(0.1),
]
E = kd.EnergyKernel(0.5)


def kernel_matrix(kernel, x, y):
    x, y = (np.reshape(np.asarray(z, dtype=float), (len(z), -1)) for z in (x, y))
    r = cdist(x, y)
    x_norm, y_norm = np.linalg.norm(x, axis=1)[:, None], np.linalg.norm(y, axis=1)
    if isinstance(kernel, kd.GaussianKernel):
        return np.exp(-(r**2) / (2 * kernel.sigma**2))
    if isinstance(kernel, kd.LaplaceKernel):
        return np.exp(-r / kernel.sigma)
    if isinstance(kernel, kd.ModifiedGaussianKernel):
        return np.exp(-(r**2) / 2) + (x_norm * y_norm) ** kernel.alpha
    power = 2 * kernel.alpha
    return (x_norm**power + y_norm**power - r**power) / 2


def brute_gram(samples, kernel, estimator):
    gram = np.array([[kernel_matrix(kernel, x, y).mean() for y in samples] for x in samples])
    if estimator == "unbiased":
        for i, x in enumerate(samples):
            gram[i, i] = kernel_matrix(kernel, x, x)[~np.eye(len(x), dtype=bool)].mean()
    return gram


def squared_distances(gram):
    return gram.diagonal()[:, None] + gram.diagonal() - 2 * gram


def wcss(squared, labels):
    members = [np.flatnonzero(labels == j) for j in set(labels)]
    return sum(squared[np.ix_(m, m)].sum() / (2 * len(m)) for m in members)


def masses(*points):
    return [kd.Discrete([point]) for point in points]


def groups(rng, k=3, each=8, size=60, p=1, gap=4.0, jitter=0.2):
    """Normal samples around k separated means, and their true groups."""
    truth = np.repeat(np.arange(k), each)
    means = gap * truth[:, None] + rng.normal(0, jitter, (len(truth), p))
    return means[:, None] + rng.normal(size=(len(truth), size, p)), truth
