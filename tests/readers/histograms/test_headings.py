"""A heading is understood whole or refused, and the advice in a refusal works."""

import warnings
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import kddclust as kd


def read(headings, masses=None, **options):
    """The edges and weights of one unit, and the warnings. Its masses are 1, 2, 3 and so on."""
    headings = headings.split("|")
    masses = masses or range(1, len(headings) + 1)
    df = pd.DataFrame([["a", *masses]], columns=["id", *headings])
    with warnings.catch_warnings(record=True, action="always") as caught:
        (unit,) = kd.read_histograms(df, by="id", **options)
    assert unit.lows[1:] == pytest.approx(unit.highs[:-1])
    shares = unit.weights / unit.weights.min()
    return [*unit.lows, unit.highs[-1]], shares, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("headings", "edges"),
    [
        ("10¹–10²|10²–10³", [10, 100, 1000]),
        ("10⁻²-10⁻¹|10⁻¹-10⁰", [0.01, 0.1, 1]),
        ("10^1 to 10^2|10^2 to 2.5×10^3", [10, 100, 2500]),
        ("[10⁹,10¹⁰)|[10¹⁰,10¹¹)", [1e9, 1e10, 1e11]),
        ("0-5 m²|5-10 m2", [0, 5, 10]),
        ("0-5 s|5-10 s", [0, 5, 10]),
        ("$10,000 to $14,999|$15,000 to $24,999", [10_000, 15_000, 25_000]),
        ("Less than £1,000|£1,000-£1,999|£2,000 or more", [0, 1000, 2000, 3000]),
        ("1.000 € bis 1.999 €|2.000 € bis 2.999 €", [1000, 2000, 3000]),
        ("$0.00-$9.99|$10.00-$19.99", [0, 10, 20]),
        ("$10k-$20k|$20k-$30k", [10, 20, 30]),
        ("AD_[0,25)_mg|AD_[25,50)_mg|AD_mean_mg|AD_p95_mg|n_days", [0, 25, 50]),
        ("AD_[0,25)_ENMO_0-24hr|AD_[25,50)_ENMO_0-24hr|AD_mean_ENMO_0-24hr", [0, 25, 50]),
        ("PM2.5 (0,5] days|PM2.5 (5,10] days|PM2.5 mean", [0, 5, 10]),
        ("n_0_4_yrs|n_5_9_yrs|p5|p50|p95", [0, 5, 10]),
        ("pop_0-4_total|pop_5-9_total|pop_10_and_over_total|pop_total", [0, 5, 10, 15]),
        ("pop_0_4_2020|pop_5_9_2020", [0, 5, 10]),
        ("wave1_0_4|wave1_5_9|wave1_10+", [0, 5, 10, 15]),
        ("Age 0-4 (%)|Age 5-9 (%)|Age 10 and over (%)", [0, 5, 10, 15]),
        ("0-4|5-9|10+ years", [0, 5, 10, 15]),
        ("0-4 days|5-9 days|10+", [0, 5, 10, 15]),
        ("0-4|5-9|10+ items", [0, 5, 10, 15]),
        ("0-1.125|1.125-100", [0, 1.125, 100]),
        ("€0.125-€0.25|€0.25-€0.5", [0.125, 0.25, 0.5]),
        ("pop_0_4|pop_5_9|pct_pop_over_5", [0, 5, 10]),
        ("0|1-4 visits|5-9 visits", [0, 1, 5, 10]),
    ],
)
def test_headings_that_are_understood(headings, edges):
    found, shares, _ = read(headings)
    assert found == pytest.approx(edges)
    assert shares == pytest.approx(np.arange(1, len(edges)))


@pytest.mark.parametrize(
    ("headings", "cause", "edges"),
    [
        ("500-1000 ms|1-2 s", "mix units", [500, 1000, 2000]),
        ("500-1000 ms|1-2 s|2-5 s", "mix units", [500, 1000, 2000, 5000]),
        ("0-500 ms|500 ms-1 s", "cannot be read", [0, 500, 1000]),
        ("100-500|500-1000|1-2k", "mix units", [100, 500, 1000, 2000]),
        ("100-1000|1-2 km", "mix units", [100, 1000, 2000]),
        ("<1 month|1-4|5-9", "mix units", [0, 0.1, 5, 10]),
        ("0-5|5-10|10k+", "mix units", [0, 5, 10, 20]),
        ("0-5 m|5-10 m²", "mix units", [0, 5, 10]),
        ("$0-$5|€5-€10", "mix units", [0, 5, 10]),
        ("pop_0_4_2020|pop_5_9_2021", "mix units", [0, 5, 10]),
        ("pop0_4|pop5_9|pop10p", "'pop10p' cannot be read", [0, 5, 10, 30]),
        ("pop0_4|pop5_9|pop10?", r"'pop10\?' cannot be read", [0, 5, 10, 30]),
        ("0-4|5-9|10-14*", "cannot be read", [0, 5, 10, 15]),
        ("2¹-2²|2²-2³", "cannot be read", [2, 4, 8]),
        ("1-1½|1½-2", "cannot be read", [1, 1.5, 2]),
        ("0-4|05-Sep|Oct-14", "is a date", [0, 5, 10, 15]),
        ("X0.4|X5.9|X10.", "rewritten by R", [0, 5, 10, 15]),
        ("0-4|5-9|2020", "one number", [0, 5, 10]),
    ],
)
def test_a_refusal_names_its_cause_and_edges_settle_it(headings, cause, edges):
    with pytest.raises(kd.KddclustError, match=f"{cause}.*edges="):
        read(headings)
    found, shares, warned = read(headings, edges=edges)
    assert (found, "against" in warned) == (edges, False)
    assert shares == pytest.approx(np.arange(1, len(edges)))


def test_points_beside_hundreds_may_group_thousands():
    with pytest.raises(kd.KddclustError, match=r"ambiguous.*decimal="):
        read("500-999|1.000-1.999")
    assert read("500-999|1.000-1.999", decimal=",")[0] == [500, 1000, 2000]


@pytest.mark.parametrize("order", list(permutations(range(4)))[::2])
@pytest.mark.parametrize("edges", [[0, 5, 10, 15, 30], [30, 15, 10, 5, 0]])
def test_edges_go_with_the_headings_that_state_them(order, edges):
    headings, masses = np.array(["0-4", "5-9", "10-14", "15+"]), np.array([10, 80, 5, 5])
    found, shares, warned = read("|".join(headings[[*order]]), [*masses[[*order]]], edges=edges)
    assert (found, warned) == ([0, 5, 10, 15, 30], "")
    assert shares == pytest.approx([2, 16, 1, 1])


@pytest.mark.parametrize(
    "headings",
    ["0-4|10-14|15+|5-9", "1|10|15|5", "pop0_4|pop10_14|pop15p|pop5_9", "X0.4|X10.14|X15.|X5.9"],
)
def test_edges_that_do_not_settle_a_muddled_order_are_refused(headings):
    with pytest.raises(kd.KddclustError, match="put the bins in order"):
        read(headings, edges=[0, 4.5, 9.5, 14.5, 30])


def test_bins_that_go_round_the_clock_keep_their_order():
    found, shares, warned = read("22-24|0-2|2-4", edges=[-2, 0, 2, 4])
    assert (found, "columns' order" in warned) == ([-2, 0, 2, 4], True)
    assert shares == pytest.approx([1, 2, 3])
