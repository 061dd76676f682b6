import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from joblib import parallel_config
from pandas.testing import assert_frame_equal

import kddclust as kd
from analysis import runner, settings, univariate
from analysis.runner import Row, Study, run, summarise

ROOT = Path(__file__).parents[2]
SMALL = replace(
    univariate.STUDY,
    parameters={"tables": [("2", "variation 1", ["0.3"], ["2-W", "Gaussian"])]},
    replications=4,
)
calls = []


def noise(rng, scale=1):
    if len(calls) == noise.interrupt_at:
        raise KeyboardInterrupt
    calls.append(None)
    yield Row("t", "s", "m", "x", scale * rng.normal())


NOISE = Study("noise", noise, replications=5)


@pytest.fixture(autouse=True)
def _fresh(tmp_path, monkeypatch):
    monkeypatch.setenv("KDDCLUST_CACHE", str(tmp_path / "cache"))
    for name in "QUICK", "SEED", "REPLICATIONS":
        monkeypatch.delenv(f"KDDCLUST_{name}", raising=False)
    calls.clear()
    noise.interrupt_at = None


def test_summary_by_hand():
    rows = pd.DataFrame([Row("1", "", "m", "x", value) for value in (1.0, 2.0, 6.0)])
    cell = summarise(rows).iloc[0]
    assert list(cell.index) == [*Row._fields, "se", "replications"]
    assert (cell["value"], cell["replications"]) == (3, 3)
    assert cell["se"] == pytest.approx((7 / 3) ** 0.5)


def test_an_interrupted_run_resumes():
    noise.interrupt_at = 3
    with pytest.raises(KeyboardInterrupt):
        run(NOISE, n_jobs=1)
    noise.interrupt_at = None
    values = run(NOISE, n_jobs=1)["value"]
    assert len(calls) == 5
    assert list(values) == [NOISE.rng(number).normal() for number in range(5)]
    assert values.is_unique


def test_only_a_damaged_entry_is_computed_again(tmp_path):
    first = run(NOISE, n_jobs=1)
    next(tmp_path.rglob("2.json")).write_text('[["t", "s"')
    assert_frame_equal(run(NOISE, n_jobs=1), first)
    assert len(calls) == 6


def test_other_parameters_or_seed_miss_the_cache():
    first = run(NOISE, n_jobs=1)["value"]
    assert list(run(replace(NOISE, parameters={"scale": 2}), n_jobs=1)["value"]) == list(2 * first)
    assert not run(replace(NOISE, seed=1), n_jobs=1)["value"].isin(first).any()


def test_quick_size_is_the_start_of_full_size(monkeypatch):
    full = run(NOISE, n_jobs=1)
    monkeypatch.setenv("KDDCLUST_QUICK", "1")
    assert_frame_equal(run(NOISE, n_jobs=1), full.head(settings.QUICK_REPLICATIONS))


def test_a_parameter_without_a_fingerprint_is_refused():
    with pytest.raises(ValueError, match="JSON data or have a fingerprint"):
        run(replace(NOISE, parameters={"scale": object()}))


def test_a_worker_with_other_code_is_refused():
    with pytest.raises(kd.KddclustError, match="other code"):
        runner.replicate_once(NOISE, "the key of other code", 0)


def test_the_key_follows_the_code_that_a_study_uses(tmp_path):
    for package in ("analysis", "kddclust"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("*.nb?"))
    script = """
import pathlib, sys, types
from analysis.provenance import code_digest
study = "analysis.inferred.reading_e"
sys.modules[study] = types.SimpleNamespace(__file__="analysis/inferred/reading_e.py")
for name in sys.argv[1:]:
    before = code_digest.__wrapped__(study)
    pathlib.Path(name).write_text(pathlib.Path(name).read_text() + "# edited")
    print(before != code_digest.__wrapped__(study))
"""
    used = ["kddclust/__init__.py", "analysis/inferred/reading_e.py", "analysis/files.py"]
    command = [sys.executable, "-c", script, *used, "analysis/images/files.py"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    changed = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert changed.split() == ["True", "True", "True", "False"]


def test_worker_processes_give_the_same_numbers(tmp_path):
    alone = run(SMALL, n_jobs=1)
    shutil.rmtree(tmp_path / "cache")
    assert_frame_equal(run(SMALL, n_jobs=2), alone, check_exact=True)


def test_a_dask_cluster_gives_the_same_numbers_and_writes_nothing(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    alone = run(SMALL, n_jobs=1)
    monkeypatch.setenv("KDDCLUST_CACHE", str(tmp_path / "workers"))
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with (
        distributed.LocalCluster(host="127.0.0.1", processes=True, **options) as cluster,
        distributed.Client(cluster) as client,
        parallel_config(backend="dask"),
    ):
        monkeypatch.setenv("KDDCLUST_CACHE", str(tmp_path / "parent"))
        assert_frame_equal(run(SMALL), alone, check_exact=True)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 4
    assert len(list((tmp_path / "parent").rglob("*.json"))) == 4
    assert not (tmp_path / "workers").exists()
