"""Programs written against a release keep working, and what they stored opens whole."""

import inspect
import io
import json
import os
import pickle
import re
import subprocess
import sys
import tarfile
from functools import reduce
from pathlib import Path

import pytest
from release import record

import kddclust as kd

HERE = Path(__file__).parent
RELEASES = FIRST, SECOND = HERE / "2eb0bed", HERE / "6018d9d"
SIGNATURES = {
    f"{release.name} {name}": parameters
    for release in RELEASES
    for name, parameters in json.loads((release / "signatures.json").read_text()).items()
}
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)

pytestmark = pytest.mark.filterwarnings(
    "ignore:Trying to unpickle estimator Pipeline", "ignore:the embedding represents"
)


def assert_holds(found, recorded, where=""):
    """Later versions may answer more, but not less and not otherwise."""
    if isinstance(recorded, dict):
        for name, part in recorded.items():
            assert_holds(found[name], part, f"{where}.{name}")
    elif isinstance(recorded, list):
        for each, part in zip(found, recorded, strict=True):
            assert_holds(each, part, where)
    elif isinstance(recorded, float):
        assert found == pytest.approx(recorded, rel=1e-7, abs=1e-7, nan_ok=True), where
    else:
        assert found == recorded, where


def stored_anew(item):
    """After a round trip that may name no private module, which could then never move."""
    stored = pickle.dumps(item)
    assert not re.search(rb"kddclust[.\w]*\._", stored)
    return pickle.loads(stored)


def assert_opens_whole(path):
    recorded = json.loads(path.with_name("answers.json").read_text())[path.stem]
    opened = pickle.loads(path.read_bytes())
    assert_holds(record.answers(opened), recorded)
    assert_holds(record.answers(stored_anew(opened)), recorded)


@pytest.mark.parametrize(
    "path", sorted(HERE.glob("*/*.pickle")), ids=lambda path: f"{path.parent.name} {path.stem}"
)
def test_a_released_pickle_opens_whole(path):
    assert_opens_whole(path)


@pytest.mark.filterwarnings("ignore:4,001 distributions")
def test_what_is_made_today_names_no_private_module():
    made = record.in_memory() | record.since_format_2()
    for item in made.values():
        assert_holds(record.answers(stored_anew(item)), record.answers(item))
    for module in (kd, kd.plots, kd.datasets):
        for item in filter(callable, (getattr(module, name) for name in module.__all__)):
            assert stored_anew(item) is item


@each_release
def test_a_plain_load_needs_no_import_first(release):
    script = "import pickle, sys; [pickle.load(open(path, 'rb')) for path in sys.argv[1:]]"
    subprocess.run([sys.executable, "-c", script, release / "selection.pickle"], check=True)


def test_the_source_of_every_public_name_can_be_shown():
    for item in filter(callable, (getattr(kd, name) for name in kd.__all__)):
        assert re.search(rf"(class|def) {item.__name__}\b", inspect.getsource(item))


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_every_protocol_stores_our_classes_and_a_users_subclass(protocol, monkeypatch):
    subclass = type("Subclass", (kd.KernelKMeans,), {"__module__": "__main__"})
    monkeypatch.setattr(sys.modules["__main__"], "Subclass", subclass, raising=False)
    for cls in (kd.KernelKMeans, subclass):
        stored = pickle.dumps(cls(2).fit([[1, 2], [8, 9]]), protocol)
        assert not re.search(rb"kddclust[.\w]*\._", stored)
        assert type(pickle.loads(stored)) is cls


def test_a_newer_format_is_refused():
    for item in (kd.KernelKMeans(2), kd.Empirical([1]), kd.EnergyKernel()):
        with pytest.raises(ValueError, match="format 99"):
            item.__setstate__(item.__getstate__() | {"_format": 99})


def test_released_scalers_and_models_still_predict():
    # A scaler and a model on each route, fitted on [0, 1], [1, 2, 0], [9, 10] and [10, 12].
    for scaler, model in pickle.loads((FIRST / "three-models.pkl").read_bytes()):
        assert model.predict(scaler.transform([[10, 11], [0, 2]])).tolist() == [1, 0]
        centre = model.cluster_centers_[1].mean() * scaler.scale_ + scaler.mean_
        assert centre == pytest.approx(10.25)


@each_release
def test_a_released_model_serves_the_diagnostics_and_can_be_refitted(release):
    X = kd.from_frame(record.table(), **record.COLUMNS)
    names = ["model-direct", "model-embedding", "model-quantiles", "pipeline"]
    if release == SECOND:
        names += ["model-ensemble", "model-fuzzy"]
    for name in names:
        model = pickle.loads((release / f"{name}.pickle").read_bytes())
        assert kd.summarize(model, X)["size"].tolist() == [4, 4]
        assert kd.stability(model, X, n_resamples=2, random_state=0).units.shape == (8, 2)
        assert model.fit_predict(X).tolist() == [0] * 4 + [1] * 4


@each_release
def test_what_the_release_streamed_opens_whole(release, tmp_path):
    source = subprocess.run(
        ["git", "archive", release.name, "kddclust"], cwd=HERE.parents[1], capture_output=True
    )
    if source.returncode:
        pytest.skip("this copy has no history to take the release from")
    with tarfile.open(fileobj=io.BytesIO(source.stdout)) as archive:
        archive.extractall(tmp_path, filter="data")
    script = "import record; record.store(record.streamed('.'), '.')"
    paths = {"PYTHONPATH": f"{tmp_path}{os.pathsep}{HERE}"}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=os.environ | paths, check=True)
    assert (b"kddclust._partitioned" in (tmp_path / "dask.pickle").read_bytes()) == (
        release == FIRST
    )
    for name in ("dask", "parquet", "pipeline"):
        assert_opens_whole(tmp_path / f"{name}.pickle")


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_released_signature_still_fits(name):
    function = reduce(getattr, name.split()[1].split("."), kd)
    now, released = record.parameters(function), SIGNATURES[name]
    positional = [each for each in released if each[1] != "KEYWORD_ONLY"]
    assert [each[:2] for each in now[: len(positional)]] == [each[:2] for each in positional]
    defaults = {parameter: default for parameter, _, default in now}
    for parameter, _, default in released:
        assert default in (None, defaults.pop(parameter)), parameter
    assert None not in defaults.values(), "a new parameter needs a default"
