"""Table 2's Wasserstein column under a reading that was inferred after seeing the gap.

E: the quantile function of a mixture of U(a, b) and U(c, d) was written for a ≤ c ≤ b ≤ d, and
used for every overlapping pair.

`inferred 2` holds only that column, since no kernel needs a quantile function.
"""

from collections.abc import Iterator

import numpy as np

import kddclust as kd
from analysis.methods import WASSERSTEIN, score
from analysis.runner import Row, Study
from analysis.univariate import COARSE, FEW_REPLICATIONS, STARTS, draw_shifts, ends_of, with_class_1

FORMULAS_TRIED = 65  # about; in an exploratory search that is not part of this code


def misread(a: float, b: float, c: float, d: float, mixing: float) -> kd.UniformMixture:
    """The distribution whose quantile function is what reading E's formula gives for a mixture."""
    h1, h2 = mixing / (b - a), (1 - mixing) / (d - c)
    p1 = max(c - a, 0) * h1
    p2 = p1 + (b - c) * (h1 + h2)  # Too large if c < a: the first uniform is absent below a.
    masses = np.diff([0, p1, min(p2, 1), 1])
    used = masses > 0
    lows, heights = np.array([a, c, b])[used], np.array([h1, h1 + h2, h2])[used]
    return kd.UniformMixture(lows, lows + masses[used] / heights, masses[used])


def replicate(rng: np.random.Generator, table: str, model: str) -> Iterator[Row]:
    shifts = draw_shifts(rng)
    for mixing in COARSE:
        mixed = [misread(a, b, c, d, float(mixing)) for a, b, c, d in ends_of(shifts, model)]
        X = with_class_1(mixed, shifts)
        yield from score(X, rng, table=table, setting=mixing, starts=STARTS, methods=[WASSERSTEIN])


# Their names give these studies other random numbers than those of the paper as written.
STUDY = Study("inferred-univariate", replicate, {"table": "inferred 2", "model": "variation 1"})
SECOND_CHECK = Study(
    "inferred-variation-2",
    replicate,
    {"table": "inferred variation 2", "model": "variation 2"},
    replications=FEW_REPLICATIONS,
)
