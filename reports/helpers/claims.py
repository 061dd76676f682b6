"""The paper's claims, in our words. Each verdict is computed from the results."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd
from IPython.display import Markdown

from analysis import inferred, probes

from . import findings, tables
from .findings import ALIKE, ENERGY, FAR, MODIFIED, accuracy, spread


class Claim(NamedTuple):
    text: str
    link: str
    holds: Any  # None if untested
    evidence: str
    holds_under_readings: Any = None


def every_claim() -> list[Claim]:
    return [*_overall(), *_univariate(), *_bandwidths(), *_bivariate(), *_images()]


def as_table(claims: list[Claim]) -> Markdown:
    rows = [(c.text, _verdict(c), f"[{c.evidence}]({c.link})") for c in claims]
    return tables.markdown(pd.DataFrame(rows, columns=["Claim", "Verdict", "Evidence"]), left=3)


def _verdict(claim: Claim) -> str:
    if claim.holds is None:
        return "Untested"
    text = "[Holds]{.holds}" if claim.holds else "[Fails]{.fails}"
    if claim.holds_under_readings is None or claim.holds_under_readings == claim.holds:
        return text
    return text + ("‡" if claim.holds_under_readings else ", but not under the readings")


def _overall() -> Iterator[Claim]:
    behind = findings.shortfalls()[ENERGY].min(axis=1)
    yield Claim(
        "The energy kernel is a safe choice.",
        "discussion.qmd#safe",
        behind.max() < FAR,
        f"Even at its best α it falls as much as {behind.max():.2f} behind the best method",
    )
    first = accuracy(findings.simulations(), "1")
    swing = first[ENERGY].apply(spread, axis=1)
    yield Claim(
        "Results depend little on a kernel's parameter.",
        "univariate.qmd#table-1",
        swing.max() < FAR,
        f"The energy kernel's α moves accuracy by {swing.max():.2f} at λ = {swing.idxmax()}",
    )


def _univariate() -> Iterator[Claim]:
    first, second = (accuracy(findings.simulations(), name) for name in "12")
    means = first.mean()
    leaders, others = means[["2-W", *MODIFIED]], means.drop(["2-W", *MODIFIED])
    yield Claim(
        "As classes merge, Wasserstein and the modified Gaussian kernel keep them apart longest.",
        "univariate.qmd#table-1",
        leaders.min() > others.max(),
        f"They average {leaders.min():.2f} or more, and the rest {others.max():.2f} at most",
    )
    fine = accuracy(findings.supplement(), "fine lambda").mean()
    yield Claim(
        "Beyond λ = 0.9, the modified Gaussian with α = 3 is the steadiest of them.",
        "univariate.qmd#merged",
        fine.idxmax() == "MG 3",
        f"It averages {fine['MG 3']:.2f} there, and Wasserstein {fine['2-W']:.2f}",
    )
    low = second.loc[:"0.3"]
    closest = (low["Laplace"] - low["2-W"]).idxmin()
    yield Claim(
        "Where classes overlap, Laplace beats Wasserstein for λ up to 0.3.",
        "univariate.qmd#table-2",
        (low["Laplace"] > low["2-W"]).all(),
        f"At λ = {closest} Laplace has {low['Laplace'][closest]:.2f} "
        f"and Wasserstein {low['2-W'][closest]:.2f}",
    )
    kernels = second.drop(columns="2-W")
    lag = kernels.rsub(kernels.max(axis=1), axis=0).max()
    yield Claim(
        "On that model no kernel is best at every λ.",
        "univariate.qmd#table-2",
        lag.min() > ALIKE,
        f"Each trails another by {lag.min():.2f} or more at some λ",
    )


def _bandwidths() -> Iterator[Claim]:
    found, link = accuracy(findings.supplement(), "bandwidths"), "univariate.qmd#bandwidths"
    narrow = found[["0.01 sigma*", "0.1 sigma*", "1 sigma*"]].apply(spread, axis=1)
    means = found.mean()
    usual = means["1 sigma*"]
    yield Claim(
        r"Gaussian bandwidths from 0.01 σ\* to σ\* give like results.",
        link,
        narrow.max() <= ALIKE,
        f"Their accuracies differ by as much as {narrow.max():.2f}",
    )
    yield Claim(
        r"A bandwidth of 100 σ\* may spoil the clustering.",
        link,
        (found["100 sigma*"] < found["1 sigma*"] - ALIKE).any(),
        rf"It averages {means['100 sigma*']:.2f}, against {usual:.2f} at σ\*",
    )
    yield Claim(
        r"Combining five bandwidths gains nothing over σ\*.",
        link,
        means[probes.MEDIAN] <= usual + ALIKE,
        rf"Their median partition averages {means[probes.MEDIAN]:.3f}, and σ\* {usual:.3f}",
    )


def _bivariate() -> Iterator[Claim]:
    both = findings.simulations(), findings.readings()
    fourth, fifth, seventh = ([accuracy(cells, name) for cells in both] for name in "457")

    four = [each.drop("2-W", errors="ignore") for each in fourth]
    holds = [
        each[MODIFIED].max() < each.drop(MODIFIED).min() and spread(each.drop(MODIFIED)) <= ALIKE
        for each in four
    ]
    rest = four[0].drop(MODIFIED)
    yield Claim(
        "With two independent variables the modified Gaussian is worst, and other kernels alike.",
        "bivariate.qmd#table-4",
        holds[0],
        f"It reaches {four[0][MODIFIED].max():.2f}; others range from {tables.span(rest)}",
        holds[1],
    )
    five = [each.drop(MODIFIED) for each in fifth]
    yield Claim(
        "With the first variable alone, all methods but the modified Gaussian are alike.",
        "bivariate.qmd#table-5",
        spread(five[0]) <= ALIKE,
        f"They range from {tables.span(five[0])}",
        spread(five[1]) <= ALIKE,
    )
    seven = seventh[0]
    yield Claim(
        "Kernels find clusters that differ only in correlation, which marginals cannot.",
        "bivariate.qmd#table-7",
        seven.drop("2-W").max() > 1 - ALIKE and seven["2-W"] < 0.5 + FAR,
        f"The best kernel has {seven.drop('2-W').max():.2f}, and Wasserstein {seven['2-W']:.2f}",
    )
    poor = [each[["Gaussian", "Energy 0.75"]].max() < each.max() - FAR for each in seventh]
    yield Claim(
        "On those clusters the Gaussian kernel does poorly, as does the energy kernel at α = 0.75.",
        "bivariate.qmd#table-7",
        poor[0],
        f"As written, the worse of the two has {seven[['Gaussian', 'Energy 0.75']].min():.2f}",
        poor[1],
    )
    narrow = accuracy(findings.inferences(), inferred.NARROW)["Gaussian"]
    yield Claim(
        r"There, a tenth of σ\* improves the Gaussian kernel.",
        "readings.qmd#narrow",
        # The narrow kernel is run only under the readings; a perfect score needs no rival.
        False if seven["Gaussian"] > 1 - ALIKE else None,
        rf"As written, σ\* already gives {seven['Gaussian']:.2f}",
        narrow > seventh[1]["Gaussian"] + ALIKE,
    )


def _images() -> Iterator[Claim]:
    texts = {
        "On radar images the modified Gaussian is worst, and the other methods alike.": "accuracy",
        "Adding the gradient mostly improves their clustering.": "accuracy",
        "The silhouette chooses their K far better than the two other indices.": "choice",
    }
    cells = findings.written()
    judged: list[tuple[Any, str]] = [(None, "We have only stand-ins for the images")] * len(texts)
    if len(findings.table(cells, "9")):
        grey, joint = accuracy(cells, "9"), accuracy(cells, "10")
        worst, rest = grey.mean()[MODIFIED], grey.mean().drop(MODIFIED)
        gains = (joint > grey[joint.columns]).to_numpy().mean()
        rates = [findings.hit_rate(cells, name) for name in ("12", "11", "13")]
        judged = [
            (
                worst.max() < rest.min() and spread(rest) <= ALIKE,
                f"It averages {worst.max():.2f} at most; others range from {tables.span(rest)}",
            ),
            (gains > 0.5, f"It helps in {gains:.0%} of the cells"),
            (
                rates[0] > max(rates[1:]) + FAR,
                f"It is right {rates[0]:.0%} of the time, and they {max(rates[1:]):.0%} at most",
            ),
        ]
    for (text, section), (holds, evidence) in zip(texts.items(), judged, strict=True):
        yield Claim(text, f"images.qmd#{section}", holds, evidence)
