"""The figures in a CSV, and the tables and the plot of docs/benchmarks.md made from it."""

import re
from pathlib import Path

import pandas as pd

from kddclust._support.files import atomic_write

from .measure import Row

DOCS = Path(__file__).resolve().parent.parent / "docs"
CSV, PLOT = DOCS / "benchmarks.csv", DOCS / "benchmarks.png"


def table(rows: list[Row]) -> str:
    """In Markdown. A column whose name starts with an underscore is for the CSV alone."""
    columns = list(dict.fromkeys(name for row in rows for name in row if not name.startswith("_")))
    lines = [columns, *([row.get(name, "–") for name in columns] for row in rows)]
    head, *body = (f"| {' | '.join(line)} |" for line in lines)
    return "\n".join([head, "|---" * len(columns) + "|", *body])


def load() -> dict[str, list[Row]]:
    results: dict[str, list[Row]] = {}
    if CSV.exists():
        cells = pd.read_csv(CSV, dtype=str, keep_default_na=False)
        for (name, _), row in cells.groupby(["benchmark", "row"], sort=False):
            results.setdefault(name, []).append(dict(zip(row.column, row.value, strict=True)))
    return results


def save(results: dict[str, list[Row]]) -> None:
    cells = [
        (name, number, *cell)
        for name, rows in results.items()
        for number, row in enumerate(rows, 1)
        for cell in row.items()
    ]
    frame = pd.DataFrame(cells, columns=["benchmark", "row", "column", "value"])
    with atomic_write(CSV) as path:
        frame.to_csv(path, index=False)


def refreshed(text: str, results: dict[str, list[Row]]) -> str:
    """A page's table goes after the line `<!-- table: NAME -->` and a blank one."""

    def replace(match: re.Match[str]) -> str:
        name = match[1]
        return (
            f"<!-- table: {name} -->\n\n{table(results[name])}\n" if name in results else match[0]
        )

    return re.sub(r"<!-- table: (\w+) -->\n(?:\n(?:\|.*\n)+)?", replace, text)


def refresh() -> None:
    results = load()
    for page in DOCS.glob("*.md"):
        if (text := refreshed(old := page.read_text(encoding="utf-8"), results)) != old:
            with atomic_write(page) as path:
                path.write_text(text, encoding="utf-8")
    if "shapes" in results:
        _plot(results["shapes"])


def _plot(rows: list[Row]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4.2), layout="constrained")
    ax = figure.subplots()
    for offset, kernel, colour in ((-0.2, "Energy", "#0072b2"), (0.2, "Gaussian", "#e69f00")):
        labels = [row[f"{kernel}: gain"] for row in rows]
        gains = [float(label.rstrip("×")) for label in labels]
        places = [number + offset for number in range(len(rows))]
        ax.bar_label(ax.barh(places, gains, 0.38, color=colour, label=kernel), labels, padding=3)
    ax.set_yticks(range(len(rows)), [row["Data"] for row in rows])
    ax.set_xlabel("Times faster than exact sums, at the default rtol of 0.01")
    ax.invert_yaxis()
    ax.margins(x=0.08)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(title="Kernel", frameon=False, loc="center right")
    figure.savefig(PLOT, dpi=110)
