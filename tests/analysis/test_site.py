import os
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from analysis.agreement import compare, printed_tables, scorecard, under_readings
from analysis.runner import CELL
from reports.helpers import claims, findings, tables
from reports.rendering import article, check, fallback, prerender
from reports.rendering.execute import execute

ROOT = Path(__file__).parents[2]
PAGE = """---
title: Trial
---

```{python}
#| label: tbl-sums
#| tbl-cap: Two sums
#| echo: false
from IPython.display import Markdown
hidden = 6 * 7
Markdown("|a|b|\\n|-|-|\\n|1|2|")
```

```{python}
#| label: fig-line
#| fig-cap: A line
#| fig-alt: It rises
import matplotlib.pyplot as plt
plt.plot([0, 1]);
```

::: {.callout-warning title="Mind"}
The gap.
:::

$$ x^2 $$ {#eq-square}

It is `{python} f"*{hidden}*"` in @tbl-sums, @fig-line and @eq-square [@baillo2025].
"""


def summary(*cells):
    return pd.DataFrame(cells, columns=[*CELL, "value", "se"])


def test_the_rule_by_hand():
    # Printed: 1.0 in each of the first three. With se 0.01, 3 * 1.41421 * 0.01 + 0.005 = 0.04743.
    cells = compare(
        summary(
            ("1", "0.0", "2-W", "accuracy", 0.953, 0.01),
            ("1", "0.1", "2-W", "accuracy", 0.952, 0.01),
            ("1", "0.2", "2-W", "accuracy", 0.995, 0.0),
            ("stand-in 9", "FG", "2-W", "accuracy", 0.534, 0.01),
        )
    )
    assert cells["agrees"].tolist() == [True, False, True, pd.NA]


def test_verdicts():
    cells = printed_tables().assign(se=0.0).rename(columns={"printed": "value"})
    cells = cells[cells["table"].isin(["1", "2", "4"])].drop(columns="as_printed")
    cells.loc[cells["method"] == "2-W", "value"] += 0.1
    cells.loc[(cells["table"] == "4") & (cells["method"] == "MG 2"), "value"] += 0.1
    card = scorecard(compare(cells))
    assert card.loc["1", ["cells", "agree", "verdict"]].tolist() == [80, 70, "Partly reproduced"]
    assert card.loc["2", ["cells", "agree", "verdict"]].tolist() == [80, 70, "Partly reproduced"]
    assert card.loc[card["whole"], "cells"].sum() == len(printed_tables())
    assert card.loc["2, kernels", "verdict"] == "Reproduced"
    assert card.loc["2, 2-W column", "verdict"] == "Not reproduced"
    assert card.loc["4", "largest_gap"] == pytest.approx(0.1)
    assert card.loc["9", "verdict"] == "Not attempted"


def test_a_grid_shows_all_three_numbers_and_marks_a_disagreement():
    cells = compare(summary(("1", "0.6", "Laplace", "accuracy", 0.75, np.float64(0.001))))
    text = tables.grid(cells, "λ").data
    row = text.splitlines()[2]
    assert "† Further from the printed value" in text
    assert "†" not in tables.grid(cells.assign(agrees=True), "λ").data
    assert row == "|0.6|[†0.7500]{.differs} [±0.0010]{.se .below} [0.5196]{.printed .below}|"


def render(tmp_path, **pages):
    for name, text in pages.items():
        (tmp_path / f"{name}.qmd").write_text(text)
    sources = [tmp_path / f"{name}.qmd" for name in pages]
    command = [sys.executable, "-m", fallback.__name__, "--output-dir", tmp_path, *sources]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)


def test_the_fallback_renders_good_pages_and_names_bad_ones(tmp_path):
    head = "---\ntitle: Bad\n---\n\n"
    done = render(
        tmp_path,
        good=PAGE,
        cell=head + "```{python}\n1 / 0\n```\n",
        references=head + "See @fig-absent and [@nobody].\n",
    )
    assert done.returncode == 1
    for cause in ("cell.qmd", "ZeroDivisionError", "fig-absent not found", "nobody not found"):
        assert cause in done.stderr
    assert [path.name for path in (tmp_path / "reports").iterdir()] == ["good.html"]
    text = " ".join((tmp_path / "reports" / "good.html").read_text().split())
    for shown in (
        "It is *42*",
        ">Table R1</a>",
        ">Figure R1</a>",
        "<math",
        "data:image/svg+xml",
        'alt="It rises"',
        "<td>2",
        '<div class="notice"> <p><strong>Mind.</strong> The gap.',
    ):
        assert shown in text
    assert "hidden =" not in text
    assert all("dead link" in fault for fault in check.faults(tmp_path))


def test_the_pdf_joins_the_pages_with_vector_figures_and_marks_another_run(tmp_path, monkeypatch):
    monkeypatch.setenv("KDDCLUST_SEED", "7")
    (tmp_path / "trial.qmd").write_text(PAGE)
    first = (
        "---\ntitle: Whole\n---\n\nTable 2's: [it](trial.qmd) and [the sums](trial.qmd#tbl-sums).\n"
    )
    pages = {"index": first, "trial": execute(tmp_path / "trial.qmd", tmp_path)}
    fallback.write_pdf(pages, tmp_path, tmp_path)
    pdf, source = (tmp_path / article.PDF).read_bytes(), (tmp_path / "article.typ").read_text()
    assert pdf.startswith(b"%PDF")
    assert not re.search(rb"/Subtype\s*/Image", pdf)
    for part in "#link(<page-trial>)", "#link(<tbl-sums>)", "Baíllo", "#notice[", "Table 2’s":
        assert part in source
    assert "\n#set page(header: [*Not the reference run:* seed-7])\n" in source
    assert "plt.plot" in source
    assert "hidden =" not in source


def test_a_sentence_is_qualified_if_a_part_holds_or_it_mostly_does():
    most, half = [True, True, False], [True, False]
    assert claims.verdict(True, [True, True]) == "holds"
    assert [claims.verdict(True, False), claims.verdict(most, False)] == ["qualified"] * 2
    assert [claims.verdict(False), claims.verdict(half, False)] == ["fails"] * 2


def test_the_claims_verdicts_follow_the_numbers(monkeypatch):
    files = (ROOT / "data" / "results").glob("*.csv")
    read = (
        pd.read_csv(file, dtype=dict.fromkeys(CELL, str), keep_default_na=False) for file in files
    )
    ours = compare(pd.concat(read, ignore_index=True))
    theirs = ours.assign(value=ours["printed"].fillna(ours["value"]))
    images = compare(
        printed_tables().assign(value=lambda t: t["printed"], se=0)[[*CELL, "value", "se"]]
    )

    def verdicts(cells, written):
        for name in "simulations", "supplement", "inferences":
            monkeypatch.setattr(findings, name, lambda: cells)
        monkeypatch.setattr(findings, "readings", lambda: under_readings(ours))
        monkeypatch.setattr(findings, "written", lambda: written)
        judged = {claim.text: claim.verdict for claim in claims.every_claim()}
        parts = "first variable alone", "do poorly", "gradient", "silhouette", "safe choice"
        return [verdict for part in parts for text, verdict in judged.items() if part in text]

    without_images = ours[ours["table"] != "9"]
    assert verdicts(ours, without_images) == ["qualified", "fails", *["untested"] * 2, "qualified"]
    judged, docs = claims.every_claim(), (ROOT / "docs" / "reproduction.md").read_text("utf-8")
    written = Counter(claim.verdict for claim in judged)
    read = Counter(claim.under_readings or claim.verdict for claim in judged)
    for quoted in (
        "{holds} hold, {qualified} are qualified and {fails} fail.".format_map(written),
        "Under the readings, {holds} hold and {qualified} are qualified.".format_map(read),
    ):
        assert quoted in " ".join(docs.split())
    # The paper's numbers bear out its own words, but for the exceptions in its Tables 1 and 2.
    assert verdicts(theirs, images) == [*["holds"] * 4, "qualified"]


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ('<a class="quarto-unresolved-ref"><strong>?@fig-x</strong></a>', "unresolved ?@fig-x"),
        ('<span class="citation" data-cites="x">(<b>x?</b>)</span>', "unknown citation x"),
        ("<code>{python} total</code>", "unresolved {python}"),
        ('<script src="//example.org/a.js"></script>', "loads //example.org/a.js from the network"),
        ('<a href="#gone">x</a>', "dead link #gone"),
        ('<img src="gone.png" alt="x">', "dead link gone.png"),
        ('<img src="a.html" alt="">', "an image has no alt text"),
        ('<p id="ref-x" data-cites="x"><a href="a.html#ref-x">fine</a></p>', None),
    ],
)
def test_the_check_finds_each_kind_of_fault(tmp_path, body, fault):
    (tmp_path / "reports").mkdir()
    (tmp_path / "reports" / "a.html").write_text(body)
    assert check.faults(tmp_path) == ([f"a.html: {fault}"] if fault else [])


def test_a_requirement_is_unmet_if_absent_or_too_old():
    wanted = ["numpy>=1.9", "numpy>=100.0", "pyyaml", "no-such-package>=1"]
    assert prerender.unmet(wanted) == ["numpy>=100.0", "no-such-package"]
    assert prerender.advice() is None


def test_quarto_in_a_bare_python_says_in_one_line_what_to_install():
    command = [sys.executable, "-I", "-S", prerender.__file__]  # Without site-packages.
    environment = os.environ | {"QUARTO_PROJECT_RENDER_ALL": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1
    assert line.startswith("The site needs ")
    assert line.endswith('-m pip install ".[reports]"')


def test_an_empty_site_fails_the_check(tmp_path):
    assert "holds no page" in check.faults(tmp_path)[0]
