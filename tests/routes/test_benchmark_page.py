from benchmarks import page

ROWS = [{"Data": 'a, "b"', "Time": "0.10 s", "_error": "NA"}, {"Data": "c", "Gain": "3×"}]


def test_figures_survive_the_csv(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "CSV", tmp_path / "figures.csv")
    page.save({"one": ROWS, "two": ROWS[:1]})
    assert page.load() == {"one": ROWS, "two": ROWS[:1]}


def test_only_the_named_table_is_replaced():
    other = "\nText\n\n<!-- table: two -->\n\n| old |\n"
    table = '| Data | Time | Gain |\n|---|---|---|\n| a, "b" | 0.10 s | – |\n| c | – | 3× |\n'
    expected = f"<!-- table: one -->\n\n{table}{other}"
    for old in ("", "\n| x |\n|---|\n| 1 |\n"):
        assert page.refreshed(f"<!-- table: one -->\n{old}{other}", {"one": ROWS}) == expected


def test_the_docs_hold_the_figures_of_the_csv():
    results = page.load()
    assert "stress" in results
    for path in page.DOCS.glob("*.md"):
        text = path.read_text(encoding="utf-8")
        assert page.refreshed(text, results) == text
