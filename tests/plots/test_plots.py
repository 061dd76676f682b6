import io
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from oracles import E, groups, kernel_matrix
from scipy.spatial.distance import pdist, squareform
from sklearn.pipeline import make_pipeline

import kddclust as kd
from kddclust.plots._style import colours


@pytest.fixture
def fitted(rng):
    X = groups(rng, k=2, each=4)[0]
    return make_pipeline(kd.PooledScaler(), kd.KernelKMeans(2, random_state=0)).fit(X), X


@pytest.mark.parametrize("kind", ["cdf", "quantile", "density"])
def test_curves_are_the_units_then_the_centres_in_original_units(kind, fitted, ax):
    assert kd.plots.distributions(*fitted, kind=kind, ax=ax) is ax
    assert len(ax.lines) == 8 + 2
    (x, y), pooled = ax.lines[-1].get_data(), fitted[1][4:].ravel()
    if kind == "cdf":
        assert y == pytest.approx((pooled <= x[:, None]).mean(axis=1))
    elif kind == "quantile":
        assert y == pytest.approx(np.quantile(pooled, x, method="inverted_cdf"))
    else:
        assert np.trapezoid([y, x * y], x) == pytest.approx([1, pooled.mean()], rel=0.02)


def test_the_witness_is_the_difference_of_embeddings(rng, ax):
    X = groups(rng, k=2, each=4)[0]
    kd.plots.witness(kd.KernelKMeans(2).fit(X), X, 1, ax=ax)
    x, y = ax.lines[0].get_data()
    rest, own = (kernel_matrix(E, half.ravel(), x).mean(axis=0) for half in (X[:4], X[4:]))
    assert np.diff(y) == pytest.approx(np.diff(own - rest), abs=1e-9)
    assert y[0] < 0 < y[-1]


def test_the_witness_of_a_plain_function(ax):
    X = kd.Distributions([[0, 1], [0, 1], [1, 3], [1, 3]])
    model = kd.KernelKMeans(2, kernel=lambda x, y: (1 + x @ y.T) ** 2).fit(X)
    x, y = kd.plots.witness(model, X, 1, ax=ax).lines[0].get_data()
    # The means differ by 1.5 and the mean squares by 4.5, so the witness is 3 x + 4.5 x².
    assert x.tolist() == [0, 1, 3]
    assert y - y[0] == pytest.approx([0, 7.5, 49.5])


def test_the_map_keeps_distances_that_fit_in_a_plane(rng, ax):
    points = rng.normal(size=(9, 1, 2))
    kd.plots.kernel_pca(kd.WassersteinKMeans(2).fit(points), points, ax=ax)
    drawn = np.asarray(ax.collections[0].get_offsets())
    assert squareform(pdist(drawn)) == pytest.approx(squareform(pdist(points[:, 0])))


def test_silhouettes_and_the_choice_of_k_show_the_computed_values(fitted, ax):
    model, X = fitted
    kd.plots.silhouettes(model, X, ax=ax)
    widths = np.concatenate([patch.get_data().values for patch in ax.patches])
    assert widths.mean() == pytest.approx(kd.silhouette(X, model[-1].labels_, metric=E))
    selection = kd.select_k(X, range(1, 4), random_state=0)
    drawn = kd.plots.choice_of_k(selection, "wcss", ax=Figure().add_subplot())
    assert drawn.lines[0].get_ydata() == pytest.approx(selection.table.wcss)


@pytest.mark.parametrize("plot", [kd.plots.distributions, kd.plots.witness])
def test_two_variables_give_contours_and_names_are_not_mathematics(plot, rng, ax):
    X = kd.Distributions(groups(rng, k=2, p=3)[0], variables=["a", "$\\cost$", "c"])
    plot(kd.KernelKMeans(2).fit(X), X, variables=["c", "$\\cost$"], ax=ax)
    ax.figure.savefig(io.BytesIO())
    assert ax.get_xlabel() == "c"
    assert hasattr(ax.collections[0], "levels")


@pytest.mark.parametrize(
    ("options", "message"),
    [({"kind": "pie"}, "kind"), ({"kind": "contour"}, "1 variable"), ({"variables": "z"}, "'x1'")],
)
def test_bad_options(options, message, fitted, ax):
    with pytest.raises(ValueError, match=message):
        kd.plots.distributions(*fitted, ax=ax, **options)


def test_the_map_shows_classes_by_letter_and_clusters_by_colour(ax):
    classes = ["Sydney", "Perth", "Sydney", None, "Penrith", "Perth"]
    X = kd.Distributions([[x, x + 1] for x in (0, 1, 2, 20, 21, 22)], classes=classes)
    model = kd.KernelKMeans(2, random_state=0).fit(X)
    marks = kd.plots.kernel_pca(model, X, ax=ax).collections[0]
    assert list(map(to_hex, marks.get_facecolors())) == [colours(2)[j] for j in model.labels_]
    shapes = [path.vertices.tobytes() for path in marks.get_paths()]
    assert list(map(shapes.index, shapes)) == [0, 1, 0, 3, 4, 1]
    key = " ".join(ax.texts[0].get_text().split())
    assert key == "Classes: E = Penrith, P = Perth, S = Sydney. A dot has no class."


@pytest.mark.parametrize("classes", [None, ["a"] * 30, [None] * 30, range(30)])
def test_the_map_has_no_key_without_a_few_classes_to_tell_apart(classes, rng, ax):
    X = kd.Distributions(rng.normal(size=(30, 5)), classes=classes)
    kd.plots.kernel_pca(kd.KernelKMeans(2).fit(X), X, ax=ax)
    assert not any("Classes" in text.get_text() for text in ax.texts)


def test_classes_stay_text(rng, ax):
    classes = ["$\\cost$", "_under", "a\0b", "<b>&", "x" * 300, "10", "1", "", "x", "X"]
    X = kd.Distributions(rng.normal(size=(50, 5)), classes=classes * 5)
    kd.plots.kernel_pca(kd.KernelKMeans(2).fit(X), X, ax=ax)
    assert len({path.vertices.tobytes() for path in ax.collections[0].get_paths()}) == 10
    with rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(file := io.BytesIO(), format="svg")
    words = " ".join(" ".join(ElementTree.fromstring(file.getvalue()).itertext()).split())
    for entry in "O = $\\cost$", "U = _under", "= a b", "= <b>&", "1 = 1,", "0 = 10,":
        assert entry in words
