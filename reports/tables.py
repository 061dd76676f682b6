"""Markdown tables. HTML ones would make Quarto load scripts from the network."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
from IPython.display import Markdown

STATISTICS = {"accuracy": "Accuracy", "ari": "ARI"}


def markdown(frame: pd.DataFrame, *, left: int = 1) -> Markdown:
    """The columns of `frame` as they are: the first `left` to the left, the others to the right."""
    rows = [list(map(str, row)) for row in [frame.columns, *frame.itertuples(index=False)]]
    rows.insert(1, [":--"] * left + ["--:"] * (frame.shape[1] - left))
    return Markdown("\n".join(f"|{'|'.join(row)}|" for row in rows))


def number(value: float, digits: int = 3) -> str:
    return f"{value:z.{digits}f}".replace("-", "−")


def listed(items: Iterable[str]) -> str:
    """Names joined for a sentence."""
    *most, last = list(items) or ["none"]
    return f"{', '.join(most)} and {last}" if most else last


def agreeing(cells: pd.DataFrame) -> str:
    """How many agree, of the cells that the paper prints."""
    return f"{cells['agrees'].sum()} of {cells['agrees'].count()}"


def mean_of(cells: pd.DataFrame, method: str) -> str:
    """The one accuracy that `cells` holds for a method, with its standard error."""
    (cell,) = cells[(cells["method"] == method) & (cells["statistic"] == "accuracy")].itertuples()
    return f"{cell.value:.3f} ± {cell.se:.3f}"


def best(cells: pd.DataFrame) -> str:
    """The methods that share the highest accuracy, to three decimals."""
    accuracy = cells[cells["statistic"] == "accuracy"].set_index("method")["value"].round(3)
    return f"{listed(accuracy.index[accuracy == accuracy.max()])}, at {accuracy.max():.3f}"


def grid(cells: pd.DataFrame, heading: str) -> Markdown:
    """Settings by methods. A cell stacks the mean, its standard error and any printed value.

    Several statistics for one setting and method are shares, and appear as percentages.
    """
    texts = {key: _stack(group) for key, group in cells.groupby(["setting", "method"])}
    settings = cells["setting"].unique()
    columns = {m: [texts[s, m] for s in settings] for m in cells["method"].unique()}
    return markdown(pd.DataFrame({heading: settings, **columns}))


def by_method(cells: pd.DataFrame) -> Markdown:
    """A row for each method, with the printed and reproduced value of each statistic."""
    rows: dict[str, dict[str, str]] = {}
    for cell in cells.itertuples():
        row, name = (
            rows.setdefault(cell.method, {"Method": cell.method}),
            STATISTICS[cell.statistic],
        )
        row[f"{name}, printed"] = "–" if pd.isna(cell.printed) else number(cell.printed, 4)
        row[f"{name}, reproduced"] = f"{_flag(number(cell.value, 4), cell)} ± {cell.se:.4f}"
    return markdown(pd.DataFrame(rows.values()))


def _stack(group: pd.DataFrame) -> str:
    cells = list(group.itertuples())

    def show(value: float) -> str:
        return number(value, 4) if len(cells) == 1 else f"{100 * value:.0f}"

    lines = []
    if "value" in group:
        lines.append(f"[{'/'.join(_flag(show(cell.value), cell) for cell in cells)}]{{.mean}}")
        lines.append(f"[±{'/'.join(show(cell.se) for cell in cells)}]{{.se}}")
    if group["printed"].notna().all():
        lines.append(f"[{'/'.join(show(cell.printed) for cell in cells)}]{{.printed}}")
    return " ".join(lines)


def _flag(text: str, cell: Any) -> str:
    return text if pd.isna(cell.agrees) or cell.agrees else f"[†{text}]{{.differs}}"
