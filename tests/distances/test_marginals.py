"""Squared distances between Marginals add over the variables, whatever takes them."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from oracles import KERNELS, E, wcss
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import silhouette_score
from sklearn.pipeline import make_pipeline

import kddclust as kd

TRUTH = np.arange(8) % 2


@pytest.fixture
def columns(rng):
    """Histograms that part the two groups, and samples of unequal size that do not."""
    edges = np.array([0, 1, 2, 4.0])
    return {
        "rain": [kd.UniformMixture.from_histogram(edges + 4 * j, rng.random(3)) for j in TRUTH],
        "wind": [kd.Empirical(rng.normal(size=20 + i)) for i in range(8)],
    }


@pytest.fixture
def X(columns):
    rows = zip(*columns.values(), strict=True)
    return kd.Distributions([kd.Marginals(dict(zip(columns, row, strict=True))) for row in rows])


@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
@pytest.mark.parametrize("function", [kd.pairwise_mmd2, kd.gram])
def test_kernels_add_over_the_variables(function, kernel, X, columns):
    assert function(X, kernel) == pytest.approx(sum(function(c, kernel) for c in columns.values()))


def test_wasserstein_by_hand():
    p, q = kd.Marginals([[0, 2], kd.UniformMixture([0], [1])]), kd.Marginals([[3, 5], [4.5]])
    assert kd.wasserstein(p, q) ** 2 == pytest.approx(9 + 16 + 1 / 12)


@pytest.mark.parametrize(
    "model",
    [
        kd.KernelKMeans(2, estimator="plugin"),
        kd.KernelKMeans(2, n_components=8),
        kd.WassersteinKMeans(2, multivariate="joint"),
    ],
    ids=repr,
)
def test_centres_are_marginals_at_the_distances_reported(model, X, columns):
    model.set_params(random_state=0).fit(X)
    assert model.labels_.tolist() == model.predict(X).tolist() == TRUTH.tolist()
    centre = model.cluster_centers_[1]
    assert isinstance(centre, kd.Marginals)
    assert centre.mean() == pytest.approx(np.mean([unit.mean() for unit in X[1::2]], axis=0))
    squared = kd.mmd2(X[0], centre, E, estimator="plugin")
    if isinstance(model, kd.WassersteinKMeans):
        squared = kd.wasserstein(X[0], centre) ** 2
    assert model.transform(X)[0, 1] ** 2 == pytest.approx(squared, rel=2e-3)


def test_the_embedding_and_the_indices(X):
    squared = kd.pairwise_mmd2(X, E, estimator="plugin")
    vectors = kd.KernelMeanEmbedding(random_state=0).fit_transform(X)
    assert squareform(pdist(vectors)) == pytest.approx(np.sqrt(squared), rel=0.01)
    expected = silhouette_score(np.sqrt(squared), TRUTH, metric="precomputed")
    assert kd.silhouette(X, TRUTH, metric=E, estimator="plugin") == pytest.approx(expected)
    table = kd.select_k(X, [2], random_state=0).table
    assert table.wcss[0] == pytest.approx(wcss(kd.pairwise_mmd2(X, E), TRUTH))


def test_scaling_diagnostics_and_plots(X, columns):
    model = make_pipeline(kd.PooledScaler(), kd.KernelKMeans(2, random_state=0)).fit(X)
    assert model[0].scale_ == pytest.approx(
        [kd.PooledScaler().fit(column).scale_[0] for column in columns.values()]
    )
    assert kd.variable_importance(model, X).importance.idxmax() == "rain"
    assert kd.stability(model, X, n_resamples=5, random_state=0).units.confidence.min() > 0.5
    for plot in (kd.plots.distributions, kd.plots.witness):
        assert plot(model, X, ax=Figure().add_subplot()).get_xlabel() == "rain"
    both = kd.plots.witness(model, X, variables=["rain", "wind"], ax=Figure().add_subplot())
    assert both.get_ylabel() == "wind"
    with pytest.raises(ValueError, match="no joint distribution"):
        kd.plots.distributions(model, X, kind="contour", ax=Figure().add_subplot())


def test_variables_match_by_name_and_joint_units_give_their_marginals(X, rng):
    assert X.variables == ["rain", "wind"]
    rain, wind = X[0].distributions
    assert kd.wasserstein(X[0], kd.Marginals({"wind": wind, "rain": rain})) < 1e-12
    model, joint = kd.KernelKMeans(2, random_state=0).fit(X), rng.normal(size=(9, 2))
    assert model.transform([joint]) == pytest.approx(model.transform([kd.Marginals(joint.T)]))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: kd.Marginals([]), "empty"),
        (lambda: kd.Marginals({"a": [[1, 2]]}), "variable 'a' has dimension 2"),
        (lambda: kd.Marginals({"a": [np.nan]}), "variable 'a'.*finite"),
        (lambda: kd.Distributions([kd.Marginals([[1], [2]]), [[1, 2]]]), "only one is Marginals"),
        (
            lambda: kd.KernelKMeans(1).fit([np.eye(2)]).predict([kd.Marginals(np.eye(2))]),
            "fitted on joint",
        ),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(kd.KddclustError, match=message):
        make()


def test_many_variables_are_embedded(rng):
    X = [kd.Marginals(rng.normal(rng.normal(size=(12, 1)), size=(12, 15))) for _ in range(25)]
    vectors = kd.KernelMeanEmbedding(n_components=30, random_state=0).fit_transform(X)
    exact = np.sqrt(kd.pairwise_mmd2(X, E, estimator="plugin"))
    assert squareform(pdist(vectors)) == pytest.approx(exact, rel=0.01)
