import io
import tarfile
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import tifffile
from numpy.testing import assert_allclose
from sklearn.metrics import adjusted_rand_score

import kddclust as kd
from analysis import __main__ as command
from analysis import bivariate, methods, results, univariate
from analysis.agreement import compare, printed_tables, scorecard, under_readings
from analysis.images import protocol, sources
from analysis.images.download import download
from analysis.runner import CELL, FULL_REPLICATIONS, Row, Study

ROOT = Path(__file__).parents[2]
AIRSAR = ROOT.parent / "shared" / "data" / "airsar"


@pytest.fixture(autouse=True)
def _apart(tmp_path, monkeypatch):
    monkeypatch.setenv("KDDCLUST_CACHE", str(tmp_path / "cache"))
    for name in "QUICK", "SAR", "SEED", "REPLICATIONS":
        monkeypatch.setenv(f"KDDCLUST_{name}", "")
    monkeypatch.setattr(results, "RESULTS", tmp_path / "results")


def read(path):
    return pd.read_csv(path, dtype=dict.fromkeys(CELL, str), keep_default_na=False)


def cells_of(frame):
    return set(frame[CELL].itertuples(index=False, name=None))


def printed_cells(*numbers):
    printed = printed_tables()
    return cells_of(printed[printed["table"].isin(numbers)])


def test_the_uniform_model_by_hand():
    X = univariate.mixtures(np.array([1.0, 2.0, 3.0, 4.0]), 0.25, "variation 1")
    assert list(X.classes) == [1] * 50 + [2] * 50
    assert (list(X[0].lows), list(X[0].highs)) == ([1], [202])
    assert (list(X[99].lows), list(X[99].highs)) == ([197, -153], [447, 396])
    assert list(X[99].weights) == [0.25, 0.75]


def test_dependent_samples_follow_table_6():
    X, _ = bivariate.draw_samples(np.random.default_rng(0), bivariate.TABLE_6, [0.9, -0.9])
    samples = np.array([unit.points for unit in X])
    assert samples.shape == (100, 1000, 2)
    correlations = [np.corrcoef(sample.T)[0, 1] for sample in samples]
    assert_allclose(correlations, np.where(X.classes == 1, 0.9, -0.9), atol=0.03)
    assert_allclose(samples.mean(axis=(0, 1)), [-4.8, 17], atol=0.4)
    assert_allclose(samples.std(axis=1).mean(axis=0), [12, 6], rtol=0.04)
    assert_allclose(samples.std(axis=1).std(axis=0), [1.2, 0.6], rtol=0.3)


@pytest.mark.parametrize("seed", range(5))
def test_the_adjusted_rand_index_is_scikit_learns(seed):
    rng = np.random.default_rng(seed)
    truth = rng.choice(list("abc"), 40)
    labels = np.where(rng.random(40) < seed / 4, truth == "a", rng.integers(4, size=40))
    assert methods.adjusted_rand(truth, labels) == pytest.approx(adjusted_rand_score(truth, labels))


def test_impossible_moments_are_redrawn_and_counted():
    rng, laws = np.random.default_rng(0), np.array([(0, 0), (0, 1), (0, 0), (3, 0)])
    redraws = [bivariate.draw_marginal(rng, laws)[1] for _ in range(1000)]
    assert np.mean(redraws) == pytest.approx(1, abs=0.2)  # Half of the deviations are negative.


@pytest.mark.parametrize(
    ("study", "numbers"),
    [(univariate.STUDY, "12"), (bivariate.INDEPENDENT, "45"), (bivariate.DEPENDENT, "7")],
    ids=["univariate", "independent", "dependent"],
)
def test_a_replication_fills_every_printed_cell(study, numbers):
    rows = pd.DataFrame(study.replicate(study.rng(0), **study.parameters))
    assert cells_of(rows) >= printed_cells(*numbers)
    assert not rows.duplicated(CELL).any()


def test_committed_results_are_full_size_and_complete_and_the_docs_quote_them():
    names = [study.name for study in (univariate.STUDY, bivariate.INDEPENDENT, bivariate.DEPENDENT)]
    committed = pd.concat(read(ROOT / "data" / "results" / f"{name}.csv") for name in names)
    assert list(committed.columns) == [*CELL, "value", "se", "replications"]
    assert set(committed["replications"]) == {FULL_REPLICATIONS}
    assert cells_of(committed) >= printed_cells(*"12457")
    docs = (ROOT / "docs" / "reproduction.md").read_text(encoding="utf-8")
    for row in scorecard(compare(committed)).query("computed > 0").itertuples():
        assert f"| {row.Index} | {row.agree} of {row.cells} | {row.verdict} |" in docs


def test_committed_inferences_are_full_size_and_complete_and_the_docs_quote_them():
    files = (ROOT / "data" / "results").glob("*.csv")
    everything = pd.concat(map(read, files))
    committed = everything[everything["table"].str.contains(r"inferred \d|without")]
    assert set(committed["replications"]) == {FULL_REPLICATIONS}
    assert compare(committed)["printed"].isna().all()  # None can reach the scorecard.
    column = {cell for cell in printed_cells("2") if cell[2] == "2-W"}
    assert cells_of(under_readings(committed)) == printed_cells(*"457") | column
    cells = under_readings(everything)
    docs = (ROOT / "docs" / "reproduction.md").read_text(encoding="utf-8")
    for number, agrees in cells.groupby("table")["agrees"]:
        row = next(line for line in docs.splitlines() if line.startswith(f"| {number} |"))
        assert row.endswith(f"| {agrees.sum()} of {len(agrees)} |")


def noise(rng):
    yield Row("t", "", "m", "x", rng.normal())


@pytest.fixture
def two_studies(monkeypatch):
    studies = [Study("first", noise, replications=4), Study("second", noise, replications=3)]
    monkeypatch.setattr(command, "STUDIES", {"noise": lambda: studies})


@pytest.mark.usefixtures("two_studies")
def test_the_reference_run_counts_its_studies_and_records_its_versions(capsys):
    assert command.main(["-j", "1"]) == 0
    assert "Study 2 of 2: second, 3 replications" in capsys.readouterr().err
    assert f"numpy=={np.__version__}\n" in (results.RESULTS / "versions.txt").read_text()


@pytest.mark.usefixtures("two_studies")
@pytest.mark.parametrize(
    ("options", "label", "seed", "size"),
    [
        (["--seed", "0"], "seed-0", 0, 4),
        (["--replications", "6"], "replications-6", 2025, 6),
        (["--seed", "7", "--quick"], "quick-seed-7", 7, 2),
    ],
)
def test_another_seed_or_size_never_passes_for_the_committed_run(
    tmp_path, options, label, seed, size
):
    assert command.main([*options, "-j", "1"]) == 0
    assert not results.RESULTS.exists()
    (cell,) = read(tmp_path / "cache" / f"{label}-results" / f"first-{label}.csv").itertuples()
    draws = [Study("first", noise, seed=seed).rng(number).normal() for number in range(size)]
    assert (cell.value, cell.replications) == (pytest.approx(np.mean(draws), abs=1e-6), size)


@pytest.mark.parametrize("options", [["--seed=-1"], ["--seed=1.5"], ["--replications=1"]])
def test_a_bad_seed_or_size_is_refused(capsys, options):
    assert command.main(options) == 1
    assert "must be a whole number of at least" in capsys.readouterr().err


def test_only_the_census_of_table_8_passes_for_the_sar_images():
    sizes = sources.printed_census()["images"]
    classes = np.repeat(list(sizes.index), sizes)
    whole = protocol.study_of(SimpleNamespace(classes=classes[3:], fingerprint="a"))
    part = protocol.study_of(SimpleNamespace(classes=classes[::2], fingerprint="b"))
    assert (whole.name, whole.parameters["prefix"], whole.parameters["per_class"]) == (
        "sar",
        "",
        100,
    )
    assert results.destination(whole) == results.RESULTS / "sar.csv"
    assert results.destination(part).parent == results.RESULTS / "stand-in"


def write_archive(path, classes, count):
    """Class F is dark and the others bright, in the layout of TenGeoP-SARwv."""
    rng = np.random.default_rng(0)
    with tarfile.open(path, "w:gz") as archive:
        for number in range(count):
            for name in classes:
                low = 1000 if name == "F" else 30000
                file = io.BytesIO()
                tifffile.imwrite(file, rng.integers(low, low + 4000, (12, 11), dtype=np.uint16))
                member = tarfile.TarInfo(f"GeoTIFF/{name}/{number}.tiff")
                member.size = file.tell()
                archive.addfile(member, io.BytesIO(file.getvalue()))


def test_the_whole_protocol_on_a_downloaded_archive(tmp_path, monkeypatch):
    write_archive(tmp_path / "58684.tar.gz", "FGHIJKLMNO", 12)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/58684.tar.gz"
        monkeypatch.setattr(command, "download", lambda _: download(tmp_path / "d", url))
        try:
            assert command.main(["images", "--download-sar", "--quick", "-j", "1"]) == 0
        finally:
            server.shutdown()
    assert not results.RESULTS.exists()
    summary = read(next((tmp_path / "cache" / "quick-results").iterdir()))
    assert compare(summary)["printed"].isna().all()
    summary["table"] = summary["table"].str.removeprefix(protocol.STAND_IN)
    usual = summary["table"] == protocol.USUAL_DB
    assert cells_of(summary[~usual]) == printed_cells("9", "10", "11", "12", "13")
    assert (summary.query("table in ['9', '10']")["value"] == 1).all()
    silhouette = summary.query("table == '12' and statistic == 'share_k2' and method == '2-W'")
    assert list(silhouette["value"]) == [1] * 11  # Dark and bright are the only two groups.


@pytest.mark.skipif(not AIRSAR.exists(), reason="needs ../shared/data/airsar")
def test_real_sar_tiles(tmp_path):
    assert command.main(["images", "--sar", str(AIRSAR), "--quick", "-j", "1"]) == 0
    summary = read(next((tmp_path / "cache" / "quick-results").iterdir())).set_index(CELL)["value"]
    study = protocol.study_of(sources.chosen_images())
    # The same protocol on the library's own reader, without the cache of histograms.
    grey, joint = kd.read_images(AIRSAR), kd.read_images(AIRSAR, gradient=True)
    plain = SimpleNamespace(classes=grey.classes, grey=grey.__getitem__, joint=joint.__getitem__)
    parameters = study.parameters | {"images": plain}
    rows = [row for number in (0, 1) for row in study.replicate(study.rng(number), **parameters)]
    expected = pd.DataFrame(rows).astype({"value": float}).groupby(CELL, sort=False)["value"].mean()
    assert_allclose(summary, expected, atol=1e-6)
    shares = summary[summary.index.get_level_values("statistic").str.startswith("share")]
    assert_allclose(shares.groupby(CELL[:3]).sum(), 1)


@pytest.mark.parametrize(
    ("classes", "count", "message"),
    [("F", 8, "two classes or more"), ("FG", 3, "at least 6 images")],
)
def test_too_few_images_are_refused(tmp_path, capsys, classes, count, message):
    write_archive(tmp_path / "few.tar.gz", classes, count)
    assert command.main(["images", "--sar", str(tmp_path / "few.tar.gz")]) == 1
    assert message in capsys.readouterr().err


def test_an_unknown_study_is_refused(capsys):
    with pytest.raises(SystemExit):
        command.main(["trivariate"])
    assert "choose from univariate" in capsys.readouterr().err
