"""Each variable is drawn as what it is."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats
from sklearn.pipeline import make_pipeline

import kddclust as kd
from kddclust._clustering.fit import Clustering
from kddclust.plots._shapes import caption
from kddclust.plots._variable import Variable

EVEN = (np.arange(400) + 0.5) / 400  # a uniform sample without noise
both_methods = pytest.mark.parametrize("method", [kd.KernelKMeans, kd.WassersteinKMeans])


def fit(units, method=kd.KernelKMeans):
    """The first unit is in cluster 0."""
    X = kd.Distributions(units)
    model = make_pipeline(kd.PooledScaler(), method(2, random_state=0)).fit(X)
    assert model[-1].labels_[0] == 0
    return model, X


def densities(ax, units, method=kd.KernelKMeans):
    kd.plots.distributions(*fit(units, method), kind="density", ax=ax)
    return ax.lines[0].get_xdata(), np.array([line.get_ydata() for line in ax.lines])


def histogram(edges, masses):
    return kd.UniformMixture(edges[:-1], edges[1:], masses)


def note(ax):
    return " ".join(" ".join(text.get_text() for text in ax.texts).split())


@both_methods
def test_a_few_values_get_bars(method, ax):
    units = [[1, 1, 1, 2], [1, 1, 2, 2, 2, 1, 1, 4], [4, 4, 4, 2], [4, 4, 4, 4]]
    kd.plots.distributions(*fit(units, method), kind="density", ax=ax)
    assert not ax.lines
    heights = [bars.datavalues for bars in ax.containers]
    assert heights == pytest.approx(np.array([[10, 5, 1], [0, 2, 14]]) / 16)
    middles = [bar.get_center()[0] for bar in ax.patches]
    assert middles == pytest.approx([0.8, 1.8, 3.8, 1.2, 2.2, 4.2])
    assert ax.collections[0].get_offsets()[:3, 1].tolist() == [0.75, 0.25, 0]


def test_a_far_code_does_not_squeeze_the_bars(ax):
    kd.plots.distributions(*fit([[0, 0, 1], [0, 1, 1], [1, 99, 99]]), kind="density", ax=ax)
    assert ax.get_xticks().tolist() == [0, 1, 2]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0", "1", "99"]


@both_methods
def test_a_point_mass_is_stated_and_the_rest_keeps_its_share(method, ax):
    dry, wet = np.append(np.zeros(1200), 2 * EVEN), np.append(np.zeros(100), 2 * EVEN)
    x, y = densities(ax, [dry, dry, wet, wet], method)
    assert "Exactly 0: 75% of cluster 0, 20% of cluster 1." in note(ax)
    assert 0 < x[0] < x[-1] < 2
    assert y[-2] == pytest.approx(0.25 / 2, rel=0.03)
    assert y[-1] == pytest.approx(0.8 / 2, rel=0.03)


def test_a_point_mass_beside_bins(ax):
    units = [histogram([0, 0, 1, 2], masses) for masses in ([6, 3, 1], [1, 1, 8])]
    x, y = densities(ax, units)
    assert "Exactly 0: 60% of cluster 0, 10% of cluster 1." in note(ax)
    assert y[-2] == pytest.approx(np.where(x < 1, 0.3, 0.1), rel=1e-5)


def test_neither_a_mode_of_counts_nor_a_heavy_observation_is_a_point_mass(rng, ax):
    densities(ax, [rng.poisson(4, 2000), rng.poisson(4, 2000), rng.poisson(30, 2000)])
    densities(ax, [rng.normal(size=3), rng.normal(size=2000), rng.normal(9, size=2000)])
    assert "Exactly" not in note(ax)


@both_methods
def test_no_density_in_an_empty_stretch(method, ax):
    low, high = EVEN, 9 + EVEN
    units = [np.hstack([low] * (5 - n) + [high] * n) for n in (1, 1, 4, 4)]
    x, y = densities(ax, units, method)
    assert 0 < x[0] < x[-1] < 10
    assert not y[:, (x > 1.04) & (x < 8.96)].any()
    assert y[-2, x < 0.96] == pytest.approx(0.8, rel=0.04)
    assert y[-2, x > 9.04] == pytest.approx(0.2, rel=0.04)


def test_a_gap_that_another_cluster_fills_and_one_between_clusters(ax):
    x, y = densities(ax, [np.append(EVEN, 9 + EVEN), 10 * EVEN])
    assert not y[-2, abs(x - 5) < 3.9].any()
    assert y[-1] == pytest.approx(0.1, rel=0.02)
    x, y = densities(Figure().add_subplot(), [EVEN, 2 + EVEN])
    assert not y[:, abs(x - 1.5) < 0.48].any()


def test_a_long_positive_tail_gets_a_log_axis(ax):
    x, y = densities(ax, [10 ** stats.norm.ppf(EVEN, mean) for mean in (0, 1)])
    assert ax.get_xscale() == "log"
    assert "log" in ax.get_xlabel()
    assert y[-1] == pytest.approx(stats.norm.pdf(np.log10(x), 1), abs=0.02)


def test_long_tails_are_cut_with_a_note(ax):
    x, y = densities(ax, [stats.cauchy.ppf(EVEN, middle) for middle in (0, 3)])
    # The ends are the 20th and the 380th of 400 points. Cluster 0 has 19 + 14 beyond them.
    assert [x[0], x[-1]] == pytest.approx([-6.3, 9.3], abs=0.2)
    assert "Off the axis: up to 4.8% of a cluster has x1 below -6.4" in note(ax)
    assert "Off the axis: up to 5% of a cluster has x1 above 9.1" in note(ax)
    assert y[-2].sum() * (x[1] - x[0]) == pytest.approx(1 - 0.0825)


def test_common_bins_are_exact_steps_and_others_are_smoothed(ax):
    x, y = densities(ax, [histogram([0, 1, 3], masses) for masses in ([1, 1], [1, 4])])
    assert y[-2] == pytest.approx(np.where(x < 1, 0.5, 0.25), rel=1e-5)
    bins = [np.linspace(-4, 4, 17) + shift / 20 for shift in range(6)]
    units = [histogram(e + far, np.diff(stats.norm.cdf(e))) for far in (0, 3) for e in bins]
    x, y = densities(Figure().add_subplot(), units)
    assert y[0] == pytest.approx(stats.norm.pdf(x), abs=0.035)
    assert np.abs(np.diff(y)).max() < 0.02


def test_a_wasserstein_centre_is_the_barycentre(ax):
    normal = stats.norm.ppf(EVEN)
    x, y = densities(ax, [normal - 1, normal + 1, 2 * normal + 5], kd.WassersteinKMeans)
    assert y[-2] == pytest.approx(stats.norm.pdf(x), abs=0.02)


def test_two_items_get_circles_whose_areas_are_shares(ax):
    agree, differ = [[0, 0], [1, 1], [1, 1], [1, 1]], [[0, 1], [1, 0]]
    kd.plots.distributions(*fit([agree, agree, differ, differ]), ax=ax)
    assert not any(hasattr(drawn, "levels") for drawn in ax.collections)
    circles = ax.collections[-1]
    places = np.array([[-0.15, 0], [0.15, 1], [1.15, 0], [0.85, 1]])
    assert np.asarray(circles.get_offsets()) == pytest.approx(places)
    assert circles.get_sizes() / circles.get_sizes().max() == pytest.approx(
        [1 / 3, 2 / 3, 2 / 3, 1]
    )
    assert "The largest circle is 75%." in note(ax)


def test_contours_hold_their_share_of_what_is_not_a_point_mass(rng, ax):
    units = [np.abs(rng.normal(size=(3000, 2))) * scale for scale in (1, 2)]
    units[0][:1800, 0] = units[1][:600, 0] = 0
    kd.plots.distributions(*fit(units), ax=ax)
    *contours, lines, circles = ax.collections
    assert circles.get_sizes()[0] / circles.get_sizes()[1] == pytest.approx(3)
    assert lines.get_segments()[0][:, 1] == pytest.approx([0.319, 0.674, 1.150], abs=0.05)
    # The radii of a standard normal's disks of 50% and 90% are 1.177 and 2.146.
    for contour, radius in zip(contours, [1.177, 2.146, 2.354, 4.292], strict=True):
        points = contour.get_paths()[0].vertices
        assert points.min() >= 0
        assert np.median(np.hypot(*points.T)) == pytest.approx(radius, rel=0.1)


def test_the_witness_stays_within_the_data(ax):
    kd.plots.witness(*fit([EVEN, 2 * EVEN]), ax=ax)
    assert ax.lines[0].get_xdata()[[0, -1]] == pytest.approx([EVEN[0], 2 * EVEN[-1]], abs=1e-6)
    X = kd.Distributions([[0, 0, 0, 4], [0, 4, 4, 4]])
    ax = kd.plots.witness(kd.KernelKMeans(2).fit(X), X, 0, ax=Figure().add_subplot())
    x, y = ax.lines[0].get_data()
    # With k(x, y) = min(x, y), the embeddings at 4 are 1 and 3, and at 0 both are 0.
    assert (x.tolist(), np.diff(y).tolist()) == ([0, 4], [-2])


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        (["item"], "A bar is"),
        (["plain"], "the units, and thick lines of the clusters' centres."),
        (["zeros"], "without the values whose shares are stated."),
        (["item", "item"], "pair of values."),
        (["item", "plain"], "quartiles there."),
        (["plain", "zeros"], "90% of the rest."),
        (["plain", "plain"], "Contours hold"),
    ],
)
def test_captions(variables, words, rng):
    x = rng.normal(size=(6, 100))
    X = kd.Distributions(np.dstack([x > 0, x, x.clip(0)]), variables=["item", "plain", "zeros"])
    model = kd.KernelKMeans(2).fit(X)
    if len(variables) == 1:
        fit = Clustering.of(model, X)
        found = caption(fit, Variable(fit, X.variables.index(*variables)))
    else:
        ax = kd.plots.distributions(model, X, variables=variables, ax=Figure().add_subplot())
        found = " ".join(text.get_text() for text in ax.texts).replace("\n", " ")
    assert words in found


values = st.one_of(st.sampled_from([0.0, 1.0]), st.integers(-50, 5000).map(lambda n: n / 7))


@settings(max_examples=25)
@given(
    st.lists(st.lists(st.tuples(values, values), min_size=1, max_size=40), min_size=1, max_size=6)
)
@pytest.mark.filterwarnings("ignore::kddclust.KddclustWarning")
def test_any_data_can_be_drawn_and_no_density_lies_beyond_them(units):
    X = kd.Distributions([np.array(unit) for unit in units])
    model, first = kd.KernelKMeans(1).fit(X), np.concatenate(units)[:, 0]
    kd.plots.distributions(model, X, ax=Figure().add_subplot())
    for line in kd.plots.distributions(model, X, kind="density", ax=Figure().add_subplot()).lines:
        x, y = line.get_data()
        assert first.min() <= x.min() <= x.max() <= first.max()
        assert (y >= 0).all()


def test_the_dry_days_of_real_rain(shared_data, ax):
    table = pd.read_parquet(shared_data / "labelled/rain.parquet")
    X = kd.from_frame(table, by="unit", values="rainfall")
    model = kd.KernelKMeans(2, random_state=0).fit(X)
    kd.plots.distributions(model, X, kind="density", ax=ax).figure.savefig(io.BytesIO())
    dry = table.rainfall.eq(0).groupby(table.unit).mean()[X.names].groupby(model.labels_).mean()
    assert f"Exactly 0: {dry[0]:.0%} of cluster 0, {dry[1]:.0%} of cluster 1." in note(ax)
    areas = [np.trapezoid(line.get_ydata(), np.log10(line.get_xdata())) for line in ax.lines[-2:]]
    assert areas == pytest.approx(1 - dry.to_numpy(), rel=0.01)
