"""Markdown tables. HTML ones would make Quarto load scripts from the network."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
from IPython.display import Markdown

STATISTICS = {"accuracy": "Accuracy", "ari": "ARI"}
DAGGER = "::: note\n† Further from the printed value than [the rule](index.qmd#rule) allows.\n:::"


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


def named(numbers: Iterable[str]) -> str:
    """The paper's tables, for a sentence."""
    text = listed(numbers)
    return f"Tables {text}" if " and " in text else f"Table {text}"


def where(chosen: pd.Series) -> str:
    """The rows of Tables 1 and 2 in which `chosen`, indexed by table and λ, is true."""
    rows: dict[str, list[str]] = {}
    for number, mixing in chosen.index[chosen]:
        rows.setdefault(number, []).append(mixing)
    places = [f"at λ = {listed(at)} of Table {number}" for number, at in rows.items()]
    return ", and ".join(places) or "nowhere"


def words(count: int) -> str:
    """A count as running text has it."""
    small = "no one two three four five six seven eight nine ten eleven twelve"
    return small.split()[count] if count <= 12 else f"{count:,}"


def out_of(count: int, total: int) -> str:
    if count in (0, total):
        return f"{'all' if count else 'none of the'} {total:,}"
    return f"{count:,} of the {total:,}"


def share(answers: Any) -> str:
    """How many of these are true."""
    return out_of(int(answers.sum()), int(answers.count()))


def agreeing(cells: pd.DataFrame) -> str:
    """How many agree, of the cells that the paper prints."""
    return share(cells["agrees"])


def span(values: Any) -> str:
    return f"{min(values):.2f} to {max(values):.2f}"


def mean_of(cells: pd.DataFrame, method: str) -> str:
    """The one accuracy that `cells` holds for a method, with its standard error."""
    (cell,) = cells[(cells["method"] == method) & (cells["statistic"] == "accuracy")].itertuples()
    return f"{cell.value:.3f} ± {cell.se:.3f}"


def grid(cells: pd.DataFrame, heading: str, digits: int = 4) -> Markdown:
    """Settings by methods. A cell stacks the mean, its standard error and any printed value."""
    texts = {(cell.setting, cell.method): _stack(cell, digits) for cell in cells.itertuples()}
    settings = cells["setting"].unique()
    columns = {m: [texts[s, m] for s in settings] for m in cells["method"].unique()}
    return _explained(markdown(pd.DataFrame({heading: settings, **columns})))


def by_method(cells: pd.DataFrame) -> Markdown:
    """A row for each method, with the printed and reproduced value of each statistic."""
    rows: dict[str, dict[str, str]] = {}
    for cell in cells.itertuples():
        row, name = (
            rows.setdefault(cell.method, {"Method": cell.method}),
            STATISTICS[cell.statistic],
        )
        row[f"{name}, printed"] = (
            "–" if pd.isna(cell.printed) else f"[{number(cell.printed, 4)}]{{.printed}}"
        )
        row[f"{name}, ours"] = _with_error(cell)
    return _explained(markdown(pd.DataFrame(rows.values())))


def side_by_side(versions: dict[str, pd.DataFrame], heading: str) -> Markdown:
    """A row for each setting: its printed value, and each version's of the same cells."""
    first = next(iter(versions.values()))
    printed = [f"[{number(value, 4)}]{{.printed}}" for value in first["printed"]]
    columns = {heading: list(first["setting"]), "Printed": printed}
    for name, cells in versions.items():
        columns[name] = [_with_error(cell) for cell in cells.itertuples()]
    return _explained(markdown(pd.DataFrame(columns)))


def _with_error(cell: Any) -> str:
    return f"{flag(number(cell.value, 4), cell)} [± {cell.se:.4f}]{{.se .beside}}"


def _explained(table: Markdown) -> Markdown:
    """A table that has a dagger says what it means."""
    return Markdown(f"{table.data}\n\n{DAGGER}") if "†" in table.data else table


def _stack(cell: Any, digits: int) -> str:
    if not hasattr(cell, "value"):
        return f"[{number(cell.printed, digits)}]{{.printed}}"
    text = f"{flag(number(cell.value, digits), cell)} [±{cell.se:.{digits}f}]{{.se .below}}"
    if pd.isna(cell.printed):
        return text
    return f"{text} [{number(cell.printed, digits)}]{{.printed .below}}"


def flag(text: str, cell: Any) -> str:
    return text if pd.isna(cell.agrees) or cell.agrees else f"[†{text}]{{.differs}}"
