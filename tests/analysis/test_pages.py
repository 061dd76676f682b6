import ast
import re
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from analysis import bivariate, univariate
from reports.helpers import page
from reports.helpers.listing import excerpt
from reports.rendering import article
from reports.rendering.execute import cells_of

PAGES = pytest.mark.parametrize("path", article.pages(), ids=lambda path: path.stem)


@pytest.fixture(autouse=True)
def _reference_run(monkeypatch):
    for name in "QUICK", "SEED", "REPLICATIONS", "SAR":
        monkeypatch.delenv(f"KDDCLUST_{name}", raising=False)


def visible_code(source):
    """What a reader sees, in order: the cells that are echoed or folded, and the listings."""
    for options, code in cells_of(source):
        if options.get("echo", True):
            yield code
        elif code.startswith("listing("):
            module, *names = map(ast.literal_eval, ast.parse(code).body[0].value.args)
            yield excerpt(import_module(module), *names)


def run_alone(source):
    plt.switch_backend("agg")
    names = {}
    try:
        for code in visible_code(source):
            exec(code, names)
    finally:
        plt.close("all")


@PAGES
def test_the_visible_cells_run_on_their_own(path):
    run_alone(path.read_text(encoding="utf-8"))


def test_a_visible_cell_that_leans_on_a_hidden_one_is_caught():
    with pytest.raises(NameError):
        run_alone("```{python}\n#| echo: false\nx = 1\n```\n\n```{python}\nprint(x)\n```\n")


@PAGES
def test_every_figure_is_described_and_the_papers_own_floats_have_no_label(path):
    for options, _ in cells_of(path.read_text(encoding="utf-8")):
        assert "fig-alt" in options or "fig-cap" not in options
        caption = options.get("fig-cap", options.get("tbl-cap", ""))
        assert bool(caption) == ("label" in options)
        assert not re.match(r"(The paper's|\*\*) ?(Table|Figure) \d", caption)


@PAGES
def test_quarto_has_a_label_for_every_figure_and_table(path):
    """It would silently start again from R1."""
    labels = [options.get("label", "") for options, _ in cells_of(path.read_text(encoding="utf-8"))]
    for kind in "fig", "tbl":
        available = article.project()["crossref"][f"{kind}-labels"].count("{}")
        assert sum(label.startswith(kind) for label in labels) <= available


def test_every_page_is_in_the_navigation_bar_and_so_in_the_pdf():
    assert set(article.pages()) == set(article.ROOT.glob("reports/*.qmd"))


def test_a_listing_is_the_source_and_runs_alone():
    code, names = excerpt(univariate, "mixtures", "STARTS"), {}
    assert code[code.index("def mixtures") :] in Path(univariate.__file__).read_text("utf-8")
    exec(code, names)
    assert len(names["mixtures"]([1, 2, 3, 4], 0.5)) == 100
    assert "from analysis.runner import Row" in excerpt(bivariate, "replicate_dependent")


def test_words_that_no_longer_hold_stop_only_the_reference_build(monkeypatch):
    monkeypatch.setattr(page, "_unmet", [])
    page.expect("two is even", True)
    with pytest.raises(AssertionError, match="says that two is odd"):
        page.expect("two is odd", False)
    assert "bear out" not in page.colophon().data
    monkeypatch.setenv("KDDCLUST_SEED", "7")
    page.expect("two is odd", False)
    assert "does not bear out the text where it says that two is odd" in page.colophon().data
    with plt.rc_context():
        assert 'title="Not the reference run"}\nThis build used seed 7' in page.begin().data
