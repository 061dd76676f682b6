"""The list of studies, and where their summaries go."""

import platform
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from . import beyond, bivariate, probes, trials, univariate
from .files import write_whole
from .images import protocol
from .images.sources import chosen_images
from .inferred import reading_e, readings_a_to_d
from .provenance import NUMERICAL_PACKAGES
from .runner import Study
from .settings import DATA, cache_folder, departure

# Functions, since finding the images can take long.
STUDIES: dict[str, Callable[[], list[Study]]] = {
    "univariate": lambda: [
        univariate.STUDY,
        univariate.SUPPLEMENT,
        probes.BANDWIDTHS,
        probes.PUZZLES,
    ],
    "bivariate": lambda: [bivariate.INDEPENDENT, bivariate.DEPENDENT, bivariate.SWEEP],
    "inferred": lambda: [
        readings_a_to_d.INDEPENDENT,
        readings_a_to_d.DEPENDENT,
        reading_e.STUDY,
        reading_e.SECOND_CHECK,
    ],
    "images": lambda: [protocol.study_of(chosen_images())],
    "beyond": lambda: [beyond.CHOICE, trials.MIXTURES, trials.MODELS, trials.REAL],
}
RESULTS = DATA / "results"
PACKAGES = (*NUMERICAL_PACKAGES, "llvmlite", "pandas", "scikit-image", "matplotlib", "seaborn")


def all_studies() -> list[Study]:
    return [study for group in STUDIES.values() for study in group()]


def destination(study: Study) -> Path:
    """Only the reference run goes to data/results, and stand-ins only to a folder of their own."""
    if label := departure():
        return cache_folder() / f"{label}-results" / f"{study.name}-{label}.csv"
    folder = RESULTS / "stand-in" if study.name.startswith("stand-in") else RESULTS
    return folder / f"{study.name}.csv"


def as_csv(summary: pd.DataFrame) -> str:
    return summary.to_csv(index=False, float_format="%.6f", lineterminator="\n")


def save(study: Study, summary: pd.DataFrame) -> Path:
    write_whole(path := destination(study), as_csv(summary))
    return path


def versions() -> str:
    """What this run uses, as a constraints file for pip."""
    python = f"# Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    return "\n".join([python, *(f"{name}=={version(name)}" for name in sorted(PACKAGES)), ""])


def save_versions() -> None:
    if not departure():
        write_whole(RESULTS / "versions.txt", versions())
