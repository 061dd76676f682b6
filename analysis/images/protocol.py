"""Images as distributions of their pixels: the protocol of the paper's Section 4."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

import kddclust as kd
from analysis.methods import KERNELS, METHODS, cluster, score
from analysis.runner import FULL_REPLICATIONS, Row, Study

from .sources import Images, Textures, census, is_tengeop

PER_CLASS = 100
STARTS = 10
CANDIDATES = (2, 3, 4)
TILE_REPLICATIONS = 10  # The tiles only show the protocol at work.
STAND_IN = "stand-in "
# Table 13 is filled with DB* as the paper defines it, and this one with the usual definition.
USUAL_DB = "13 min"

_FEWEST_IMAGES = 6  # Half of two such classes still outnumbers the largest K.


def study_of(images: Images) -> Study:
    """The protocol on `images`. Only TenGeoP-SARwv gets the paper's table numbers."""
    counts = census(images)
    if len(counts) < 2:
        found = repr(counts.index[0])
        raise kd.KddclustError(
            f"the protocol needs two classes or more, a folder each; found {found}"
        )
    if counts.min() < _FEWEST_IMAGES:
        raise kd.KddclustError(
            f"every class needs at least {_FEWEST_IMAGES} images, "
            f"and {counts.idxmin()!r} has {counts.min()}"
        )
    genuine = is_tengeop(images)
    source = "textures" if isinstance(images, Textures) else images.fingerprint[:8]
    parameters = {
        "images": images,
        "groups": class_groups(list(counts.index)),
        # Drawing a whole class would make every replication the same.
        "per_class": min(PER_CLASS, int(counts.min()) // 2),
        "prefix": "" if genuine else STAND_IN,
    }
    size = TILE_REPLICATIONS if isinstance(images, Textures) else FULL_REPLICATIONS
    return Study("sar" if genuine else f"stand-in-{source}", replicate, parameters, size)


def class_groups(classes: list[str]) -> list[list[str]]:
    """The first class with each other one, then the first three, then the paper's other triple."""
    groups = [[classes[0], other] for other in classes[1:]]
    if len(classes) > 2:
        groups.append(classes[:3])
    if set("FJM") < set(classes):
        groups.append(list("FJM"))
    return groups


def setting_name(group: Sequence[str]) -> str:
    return ("" if all(len(name) == 1 for name in group) else ", ").join(group)


def draw(
    rng: np.random.Generator, classes: NDArray[Any], group: Sequence[str], per_class: int
) -> NDArray[np.int64]:
    """Positions of `per_class` different images from each class of `group`."""
    members = (np.flatnonzero(classes == name) for name in group)
    return np.concatenate([rng.choice(each, per_class, replace=False) for each in members])


def replicate(
    rng: np.random.Generator,
    images: Images,
    groups: Sequence[Sequence[str]],
    per_class: int,
    prefix: str,
) -> Iterator[Row]:
    classes = images.classes
    for group in groups:
        chosen, setting = draw(rng, classes, group, per_class), setting_name(group)
        grey = images.grey(chosen)
        for method, metric in METHODS.items():
            partitions = {k: cluster(grey, metric, k, STARTS, rng) for k in CANDIDATES}
            if len(group) == 2:
                accuracy = kd.accuracy(classes[chosen], partitions[2])
                yield Row(f"{prefix}9", setting, method, "accuracy", accuracy)
            for table, best in best_k(grey, partitions, metric).items():
                for k in CANDIDATES:
                    yield Row(prefix + table, setting, method, f"share_k{k}", k == best)
        if len(group) == 2:
            joint, table = images.joint(chosen), f"{prefix}10"
            with as_scaled_by_the_paper():
                rows = list(
                    score(joint, rng, table=table, setting=setting, starts=STARTS, methods=KERNELS)
                )
            yield from rows


@contextmanager
def as_scaled_by_the_paper() -> Iterator[None]:
    """The protocol fixes both variables' levels, so advice to rescale them does not apply."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*swamps", kd.KddclustWarning)
        yield


def best_k(X: kd.Distributions, partitions: dict[int, Any], metric: Any) -> dict[str, int]:
    """The K that each index prefers, by table. A tie goes to the smaller K."""
    merits = {
        k: {
            "11": kd.calinski_harabasz(X, labels, metric=metric),
            "12": kd.silhouette(X, labels, metric=metric),
            "13": -kd.davies_bouldin_star(X, labels, metric=metric, denominator="max"),
            USUAL_DB: -kd.davies_bouldin_star(X, labels, metric=metric),
        }
        for k, labels in partitions.items()
    }
    tables = merits[min(merits)]
    return {table: max(merits, key=lambda k: merits[k][table]) for table in tables}
