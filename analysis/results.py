"""The list of studies, and where their summaries go."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from . import beyond, bivariate, images, univariate, variance_reading
from .files import write_whole
from .image_sources import chosen_images
from .runner import DATA, Study, cache_folder, is_quick

# Functions, since finding the images can take long.
STUDIES: dict[str, Callable[[], list[Study]]] = {
    "univariate": lambda: [univariate.STUDY, univariate.SUPPLEMENT],
    "bivariate": lambda: [
        bivariate.INDEPENDENT,
        bivariate.DEPENDENT,
        bivariate.SWEEP,
        variance_reading.STUDY,
    ],
    "images": lambda: [images.study_of(chosen_images())],
    "beyond": lambda: [beyond.CHOICE, beyond.CONSENSUS],
}
RESULTS = DATA / "results"


def destination(study: Study) -> Path:
    """Only full-size results go to data/results, and stand-ins only to a folder of their own."""
    if is_quick():
        return cache_folder() / "quick-results" / f"{study.name}.csv"
    folder = RESULTS / "stand-in" if study.name.startswith("stand-in") else RESULTS
    return folder / f"{study.name}.csv"


def save(study: Study, summary: pd.DataFrame) -> Path:
    path = destination(study)
    write_whole(path, summary.to_csv(index=False, float_format="%.6f", lineterminator="\n"))
    return path
