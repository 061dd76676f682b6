"""The choice of K."""

import pytest
from oracles import E, groups, masses, wcss

import kddclust as kd


@pytest.mark.parametrize("smooth", [False, True])
def test_one_population_is_one_cluster(smooth, rng):
    def population():
        shifts, scales = rng.uniform([-2, 0.5], [2, 1.5], (40, 1, 2)).T if smooth else (0, 1)
        return (shifts + scales * rng.normal(size=(50, 40))).T

    answers = [kd.select_k(population(), range(1, 5), random_state=rng).best_k for _ in range(20)]
    assert answers.count(1) >= 18


@pytest.mark.parametrize("metric", [None, kd.GaussianKernel(), "wasserstein"], ids=repr)
@pytest.mark.parametrize("k", [2, 3, 4, 5])
def test_separated_groups_are_counted(k, metric, rng):
    assert kd.select_k(groups(rng, k, each=12)[0], metric=metric, random_state=0).best_k == k


def test_the_table_holds_the_indices_of_each_partition(rng):
    X, truth = groups(rng)
    table = kd.select_k(X, [3, 1], random_state=0).table.set_index("k")
    assert table.index.tolist() == [1, 3]
    assert table.loc[3, "wcss"] == pytest.approx(wcss(kd.pairwise_mmd2(X, E), truth))
    for index in (kd.silhouette, kd.calinski_harabasz, kd.davies_bouldin_star):
        assert table.loc[3, index.__name__] == pytest.approx(index(X, truth, metric=E))


def test_without_one_on_offer_the_silhouette_decides():
    selection = kd.select_k(masses(*range(12)), range(2, 5), random_state=0)
    assert selection.table.p_value.min() > 0.05
    assert selection.best_k == selection.table.set_index("k").silhouette.idxmax()


def test_k_is_limited_to_the_distinct_distributions():
    selection = kd.select_k(masses(*[0] * 6, *[5] * 6), random_state=0)
    assert (selection.best_k, selection.table.k.tolist()) == (2, [1, 2])


@pytest.mark.parametrize("k_values", [[], [0], [9], 3, [1.5]])
def test_bad_k_values(k_values):
    with pytest.raises(ValueError, match="k_values"):
        kd.select_k(masses(0, 1, 2), k_values)
