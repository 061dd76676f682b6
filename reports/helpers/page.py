"""What every page shares: the figure style, a study's cells, its checks and the colophon."""

import subprocess
from typing import Any

import pandas as pd
import seaborn as sns
from IPython.display import Markdown

from analysis.agreement import compare
from analysis.runner import SEED, Study, run, summarise
from analysis.settings import DATA, chosen_replications, chosen_seed, departure, is_quick

WIDTH = 4.8  # inches: so narrow that type of 9 points can still be read on a phone
PALETTE = sns.color_palette("colorblind")

_unmet: list[str] = []


def begin() -> Markdown | None:
    """Set the figure style. Shown as a cell's value, it marks any run but the reference one."""
    settings = {"figure.figsize": (WIDTH, 3), "axes.titlesize": "medium", "legend.frameon": False}
    settings |= {"legend.columnspacing": 1.2, "legend.handletextpad": 0.4}
    settings |= {"axes.spines.top": False, "axes.spines.right": False}
    settings |= {"figure.constrained_layout.use": True, "font.family": "DejaVu Sans"}
    sns.set_theme("paper", "ticks", PALETTE, font_scale=1.08, rc=settings)
    if not departure():
        return None
    if is_quick():
        title, text = (
            "Quick build",
            "It ran just enough replications to check that the pages render.",
        )
    else:
        title, text = "Not the reference run", f"This build used {_run()}."
    text += (
        " Its numbers and verdicts are its own, not the committed ones, while the sentences around "
        "them were written for the reference run."
    )
    return Markdown(f":::: run\n{warning(title, text).data}\n::::")  # The PDF keeps the first.


def warning(title: str, text: str) -> Markdown:
    """One of Quarto's callouts."""
    return Markdown(f'::: {{.callout-warning title="{title}"}}\n{text}\n:::')


def results(*studies: Study) -> pd.DataFrame:
    """The studies' cells, beside the printed values where there are any."""
    return compare(pd.concat([summarise(run(study)) for study in studies], ignore_index=True))


def expect(statement: str, holds: Any) -> None:
    """Tie words to numbers. A statement that no longer holds stops the reference build."""
    if holds:
        return
    if not departure():
        raise AssertionError(f"the text says that {statement}, but the results no longer do")
    _unmet.append(statement)


def colophon() -> Markdown:
    text = (
        f"::: colophon\nComputed with {_run()}, from {commit()}. [Rerun it](discussion.qmd#rerun) "
        "has the versions. Tables and figures marked R are this replication's own; the others "
        "keep the paper's numbers.\n:::"
    )
    if _unmet and not is_quick():
        doubt = f"This run does not bear out the text where it says that {'; '.join(_unmet)}."
        text = f"{warning('The text and this run differ', doubt).data}\n\n{text}"
    return Markdown(text)


def commit() -> str:
    command = ["git", "describe", "--always", "--dirty= with local changes", "--exclude=*"]
    try:
        done = subprocess.run(command, cwd=DATA, capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return "a copy of the source outside git"
    return f"commit {done.stdout.strip()}"


def seed() -> int:
    return SEED if (chosen := chosen_seed()) is None else chosen


def _run() -> str:
    size = f" and {count} replications a study" if (count := chosen_replications()) else ""
    return f"seed {seed()}{' at quick size' if is_quick() else size}"
