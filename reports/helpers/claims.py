"""The paper's claims, in our words and with its hedges. Each verdict is computed from the results.

One sentence of the paper is one claim, however many parts it has.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from IPython.display import Markdown

from analysis import probes
from analysis.agreement import QUOTED_BASELINE
from analysis.inferred.readings_a_to_d import NARROW

from . import findings, tables
from .findings import ALIKE, ENERGY, FAR, MODIFIED, accuracy, spread

HOLDS, QUALIFIED, FAILS, UNTESTED = "holds", "qualified", "fails", "untested"


class Claim(NamedTuple):
    section: str  # of the paper
    text: str
    verdict: str
    evidence: str
    link: str
    under_readings: str | None = None  # the verdict, where a reading touches the evidence


def verdict(*parts: Any) -> str:
    """Each part of a sentence is true or false, or an array with an answer for each setting."""
    shares = [np.mean(np.asarray(part)) for part in parts]
    if min(shares) == 1:
        return HOLDS
    return QUALIFIED if max(shares) > 0.5 else FAILS


def every_claim() -> list[Claim]:
    return [*_overall(), *_univariate(), *_bandwidths(), *_bivariate(), *_images()]


def as_table(claims: list[Claim]) -> Markdown:
    rows = [(_described(claim), _judged(claim)) for claim in claims]
    return tables.markdown(pd.DataFrame(rows, columns=["Claim and evidence", "Verdict"]), left=2)


def _described(claim: Claim) -> str:
    evidence = f"[[{claim.evidence}.]({claim.link})]{{.evidence .below}}"
    return f"{claim.text} (§{claim.section}). {evidence}"


def _judged(claim: Claim) -> str:
    text = f"[{claim.verdict.capitalize()}]{{.{claim.verdict}}}"
    if claim.under_readings in (None, claim.verdict):
        return text
    return f"{text} [{claim.under_readings} under the readings]{{.evidence .below}}"


def _overall() -> Iterator[Claim]:
    by_kernel, by_parameter = findings.swings()
    yield Claim(
        "5",
        "Results depend strongly on the kernel, and less on its parameter",
        verdict(by_kernel.mean() > FAR, by_parameter.mean() < by_kernel.mean()),
        f"On average the kind of kernel moves accuracy by {by_kernel.mean():.2f}, and α by "
        f"{by_parameter.mean():.2f}",
        "discussion.qmd#parameter",
    )
    robust = by_parameter < FAR
    yield Claim(
        "2.4",
        "The method is fairly robust to the choice of a kernel's parameter",
        verdict(robust),
        f"α moves accuracy by less than {FAR} in {tables.share(robust)} settings, and by "
        f"{by_parameter.max():.2f} at most",
        "discussion.qmd#parameter",
    )
    behind = findings.shortfalls()[ENERGY].min(axis=1)
    yield Claim(
        "5",
        "On the simulations and the radar images together, the energy kernel appears a safe choice",
        verdict(behind < FAR),
        f"At its best α it is within {FAR} of the best method in {tables.share(behind < FAR)} "
        f"simulated settings, and {behind.max():.2f} behind at worst",
        "discussion.qmd#safe",
    )


def _univariate() -> Iterator[Claim]:
    first, second = (accuracy(findings.simulations(), name) for name in "12")
    means = first.mean()
    best, others = means[["2-W", "MG 3"]], means.drop(["2-W", *MODIFIED])
    yield Claim(
        "3.1",
        "On the mixtures of Table 1, Wasserstein and the modified Gaussian kernel with α = 3 do "
        "best, closely followed by α = 2",
        verdict(best.min() >= means["MG 2"] > others.max(), best.max() - means["MG 2"] <= ALIKE),
        f"The three average {means[['2-W', *MODIFIED]].min():.2f} or more, and the other kernels "
        f"{others.max():.2f} at most",
        "univariate.qmd#table-1",
    )
    fine = accuracy(findings.supplement(), "fine lambda").mean()
    yield Claim(
        "3.1",
        "On the mixtures of Table 1 with λ from 0.9 to 0.99, the modified Gaussian kernel with "
        "α = 3 is steadier than with α = 2, and than Wasserstein",
        verdict(fine.idxmax() == "MG 3"),
        f"It averages {fine['MG 3']:.2f}, against {fine['MG 2']:.2f} and {fine['2-W']:.2f}",
        "univariate.qmd#merged",
    )
    found = [
        [findings.laplace_wins(each) for each in (overlapping.loc[:"0.3"], variation)]
        for overlapping, variation in (
            (second, findings.second_variation()),
            (accuracy(findings.readings(), "2"), findings.second_variation(under_reading_e=True)),
        )
    ]
    in_first, in_second = (f"at λ = {tables.listed(at)}" if at else "at no λ" for at in found[0])
    yield Claim(
        "3.1",
        "In both variations with overlapping classes there is some λ (between 0 and 0.3 in "
        "Table 2) at which Wasserstein's accuracy is about 0.6 or less and Laplace beats it",
        verdict(*map(bool, found[0])),
        f"That happens {in_first} in Table 2, and {in_second} in Variation 2",
        "univariate.qmd#table-2",
        verdict(*map(bool, found[1])),
    )
    kernels = second.drop(columns="2-W")
    lag = kernels.rsub(kernels.max(axis=1), axis=0).max()
    yield Claim(
        "3.1",
        "On the overlapping mixtures of Table 2, no kernel is the best at every λ",
        verdict(lag.min() > ALIKE),
        f"Each trails another by {lag.min():.2f} or more at some λ",
        "univariate.qmd#table-2",
    )


def _bandwidths() -> Iterator[Claim]:
    found, link = accuracy(findings.supplement(), "bandwidths"), "univariate.qmd#bandwidths"
    alike = found[["0.01 sigma*", "0.1 sigma*", "1 sigma*"]].apply(spread, axis=1) <= ALIKE
    spoilt = found["100 sigma*"] < found["1 sigma*"] - ALIKE
    yield Claim(
        "3.1",
        r"In one replication of Table 1's model, Gaussian bandwidths from 0.01 σ\* to σ\* give "
        r"similar centres, while 100 σ\* might spoil the clustering",
        verdict(alike, spoilt.any()),
        "We have not seen that figure. In accuracy the three narrow bandwidths are alike at "
        f"{tables.share(alike)} values of λ, and the widest does harm at {tables.share(spoilt)}",
        link,
    )
    means = found.mean()
    yield Claim(
        "2.4",
        r"Combining the partitions from five bandwidths did not improve on σ\* alone",
        verdict(means[probes.MEDIAN] <= means["1 sigma*"] + ALIKE),
        f"On Table 1's model the combination averages {means[probes.MEDIAN]:.3f}, and "
        rf"σ\* {means['1 sigma*']:.3f}",
        link,
    )


def _bivariate() -> Iterator[Claim]:
    """Each list holds a table as written, and then under the readings."""
    both = findings.simulations(), findings.readings()
    fourth, fifth, seventh = ([accuracy(cells, name) for cells in both] for name in "457")

    def modified_is_worst(found: pd.Series) -> bool:
        return found[MODIFIED].max() < found.drop(MODIFIED).min() - ALIKE

    five = [each[["Gaussian", "Laplace", *ENERGY]] for each in fourth]
    verdicts = [verdict(modified_is_worst(each)) for each in fourth]
    yield Claim(
        "3.2",
        "With two independent variables (Table 4), the modified Gaussian is the worst kernel",
        verdicts[0],
        f"It reaches {fourth[0][MODIFIED].max():.2f}, and the others {five[0].min():.2f} or more",
        "bivariate.qmd#table-4",
        verdicts[1],
    )
    gaps = [each.max() - each["Energy 0.5"] for each in five]
    noise = 2 * accuracy(both[0], "4", "se")["Energy 0.5"]
    verdicts = [
        verdict(gap <= noise, spread(each) <= ALIKE, each.max() < QUOTED_BASELINE)
        for gap, each in zip(gaps, five, strict=True)
    ]
    yield Claim(
        "3.2",
        "In Table 4 the energy kernel with α = 0.5 is best, but comparable to the other energy, "
        f"Gaussian and Laplace kernels, and a little below the {QUOTED_BASELINE} of earlier work",
        verdicts[0],
        f"The five range from {tables.span(five[0])}. α = 0.5 is {gaps[0]:.3f} from the best, "
        f"where two standard errors are {noise:.3f}",
        "bivariate.qmd#table-4",
        verdicts[1],
    )
    verdicts = [
        verdict(modified_is_worst(each), spread(each.drop(MODIFIED)) <= ALIKE) for each in fifth
    ]
    yield Claim(
        "3.2",
        "With the first variable alone (Table 5), the modified Gaussian kernel is clearly worst, "
        "and all other methods behave alike",
        verdicts[0],
        f"It reaches {fifth[0][MODIFIED].max():.2f}, and the others range from "
        f"{tables.span(fifth[0].drop(MODIFIED))}",
        "bivariate.qmd#table-5",
        verdicts[1],
    )
    seven = seventh[0]
    yield Claim(
        "3.2",
        "Kernel K-means uses the dependence between variables, to which a sum over the variables "
        "is blind",
        verdict(seven.drop("2-W").max() > 1 - ALIKE and seven["2-W"] < 0.5 + FAR),
        f"Where only the correlation differs, the best kernel has {seven.drop('2-W').max():.2f} "
        f"and Wasserstein {seven['2-W']:.2f}",
        "bivariate.qmd#table-7",
    )
    poor = ["Gaussian", "Energy 0.75"]
    verdicts = [verdict(*(each[poor] < each.max() - FAR)) for each in seventh]
    yield Claim(
        "3.2",
        "Where clusters differ only in correlation (Table 7), the Gaussian kernel and the energy "
        "kernel with α = 0.75 do poorly",
        verdicts[0],
        f"The worse of the two has {seven[poor].min():.2f}",
        "bivariate.qmd#table-7",
        verdicts[1],
    )
    narrow = accuracy(findings.inferences(), NARROW)["Gaussian"]
    yield Claim(
        "3.2",
        r"On Table 7's model, a tenth of σ\* improves the Gaussian kernel",
        # The narrow kernel is run only under the readings; a perfect score needs no rival.
        FAILS if seven["Gaussian"] > 1 - ALIKE else UNTESTED,
        rf"σ\* already gives {seven['Gaussian']:.2f}",
        "readings.qmd#narrow",
        verdict(narrow > seventh[1]["Gaussian"] + ALIKE),
    )


def _images() -> Iterator[Claim]:
    stated = [
        ("4.1", "On the radar images' grey levels, the modified Gaussian is the worst method"),
        (
            "4.1",
            "On the radar images' grey levels, all methods but the modified Gaussian are "
            "comparable",
        ),
        ("4.2", "Adding the radar images' gradient raises the accuracy in most cases"),
        ("4.3", "On the radar images the silhouette chooses K far better than two other indices"),
    ]
    links = 3 * ["images.qmd#accuracy"] + ["images.qmd#choice"]
    cells = findings.written()
    judged = [(UNTESTED, "We have only stand-ins for the images")] * len(stated)
    if len(findings.table(cells, "9")):
        grey, joint = accuracy(cells, "9"), accuracy(cells, "10")
        worst, rest = grey.mean()[MODIFIED], grey.mean().drop(MODIFIED)
        gains = (joint > grey[joint.columns]).to_numpy().mean()
        silhouette, *rivals = (findings.hit_rate(cells, name) for name in ("12", "11", "13"))
        judged = [
            (verdict(worst.max() < rest.min()), f"It averages {worst.max():.2f} at most"),
            (verdict(spread(rest) <= ALIKE), f"Their averages range from {tables.span(rest)}"),
            (verdict(gains > 0.5), f"It helps in {gains:.0%} of the cells"),
            (
                verdict(silhouette > max(rivals) + FAR),
                f"It is right {silhouette:.0%} of the time, and they {max(rivals):.0%} at most",
            ),
        ]
    for claim, judgement, link in zip(stated, judged, links, strict=True):
        yield Claim(*claim, *judgement, link)
