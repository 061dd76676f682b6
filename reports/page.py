"""What every page shares: the figure style, a study's cells, a notice and the colophon."""

import platform
import subprocess
from importlib.metadata import version

import pandas as pd
import seaborn as sns
from IPython.display import Markdown

from analysis.agreement import compare
from analysis.runner import DATA, QUICK_REPLICATIONS, SEED, Study, is_quick, run, summarise

WIDTH = 8.5  # inches, for a figure that fills the column
PALETTE = sns.color_palette("colorblind")

_PACKAGES = ("kddclust", "numpy", "scipy", "numba", "scikit-learn", "pandas", "seaborn")


def begin() -> Markdown | None:
    """Set the figure style. Shown as a cell's value, it marks a quick build as one."""
    settings = {"figure.figsize": (WIDTH, 3), "figure.dpi": 100, "axes.titlesize": "medium"}
    settings |= {"axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False}
    settings |= {"figure.constrained_layout.use": True}
    sns.set_theme("paper", "ticks", PALETTE, font_scale=1.05, rc=settings)
    if not is_quick():
        return None
    return notice(
        f"**Quick build.** Each study ran {QUICK_REPLICATIONS} replications, to check that the "
        "pages render. The numbers and verdicts here are not the reproduction."
    )


def notice(text: str) -> Markdown:
    return Markdown(f"::: notice\n{text}\n:::")


def results(*studies: Study) -> pd.DataFrame:
    """The studies' cells, beside the printed values where there are any."""
    return compare(pd.concat([summarise(run(study)) for study in studies], ignore_index=True))


def colophon() -> Markdown:
    packages = ", ".join(f"{name} {version(name)}" for name in _PACKAGES)
    return Markdown(
        f"::: colophon\nComputed at {'quick' if is_quick() else 'full'} size with seed {SEED}, "
        f"from {_commit()}. Python {platform.python_version()}, {packages}. Tables and figures "
        "with numbers are the paper's; those with letters are this page's.\n:::"
    )


def _commit() -> str:
    command = ["git", "describe", "--always", "--dirty= with local changes", "--exclude=*"]
    try:
        done = subprocess.run(command, cwd=DATA, capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return "a copy of the source outside git"
    return f"commit {done.stdout.strip()}"
