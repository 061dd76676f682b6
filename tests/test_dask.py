import threading

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from distributed.diagnostics.plugin import SchedulerPlugin
from joblib import parallel_config
from oracles import E
from PIL import Image

import kddclust as kd
from kddclust._cli import main
from kddclust._readers.tables import streaming

COLUMNS = {"by": "unit", "values": ["x", "y"]}


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    unit = rng.integers(0, 60, 12_000)  # so every unit is scattered over every partition
    return pd.DataFrame(
        {"unit": unit, "x": rng.normal(unit % 3 * 3), "y": rng.normal(size=len(unit))}
    )


def embed(X):
    return kd.KernelMeanEmbedding(n_components=8, random_state=0).fit_transform(X)


def test_scattered_partitions_embed_as_the_whole_table_does(table):
    table = table.assign(n=np.arange(len(table)) % 3 + 1, part=table.unit % 2)
    columns = {"by": ["part", "unit"], "values": ["x", "y"]}
    whole = kd.from_frame(table, **columns)
    parts = kd.from_frame(dd.from_pandas(table, npartitions=7), **columns)
    assert parts.names == whole.names
    scaled = [kd.PooledScaler().fit_transform(X) for X in (whole, parts)]
    assert embed(scaled[1]) == pytest.approx(embed(scaled[0]), abs=1e-7)
    embedding = kd.KernelMeanEmbedding(kd.GaussianKernel(), random_state=0).fit(whole)
    counted = [
        kd.from_frame(df, **columns, counts="n")
        for df in (table, dd.from_pandas(table, npartitions=3))
    ]
    assert embedding.transform(counted[1]) == pytest.approx(
        embedding.transform(counted[0]), abs=1e-7
    )


def test_a_fit_reads_each_partition_three_times(table):
    reads = []

    def counted(frame):
        reads.append(frame.index[0])
        return frame

    frame = dd.from_pandas(table, npartitions=2).map_partitions(counted, meta=table[:0])
    with dask.config.set(scheduler="sync"):
        kd.KernelKMeans(3, random_state=0).fit(kd.from_frame(frame, **COLUMNS))
    assert sorted(reads) == [0] * 3 + [6000] * 3


def test_long_units_are_sampled_for_the_centres(rng):
    df = pd.DataFrame({"unit": np.arange(600_000) % 2, "x": rng.normal(size=600_000)})
    X = kd.from_frame(dd.from_pandas(df.assign(x=df.x + 5 * df.unit), 4), by="unit", values="x")
    (centre,) = kd.KernelKMeans(1).fit(X).cluster_centers_
    assert len(centre.points) < 550_000
    assert (centre.mean(), centre.std()) == pytest.approx((2.5, 7.25**0.5), abs=0.01)


def test_omissions_are_reported_once_over_all_partitions():
    df = pd.DataFrame({"unit": list("aabcbc"), "x": [np.nan, np.nan, np.nan, 1, 2, 3]})
    with pytest.warns(kd.KddclustWarning, match="3 of 6 rows.*1 unit is left empty.*'a'") as caught:
        X = kd.from_frame(dd.from_pandas(df, npartitions=3), by="unit", values="x")
    assert (len(caught), sorted(X.names)) == (1, ["b", "c"])
    with pytest.raises(ValueError, match="in memory"):
        kd.WassersteinKMeans(2).fit(X)


def test_streamed_parquet_keeps_folder_keys_and_locates_errors(tmp_path, monkeypatch):
    monkeypatch.setattr(streaming, "_ROWS_IN_A_PIECE", 2)
    for key, values in {"007": [1.0, 2, 3], "7": [4.0, 5, 6]}.items():
        (tmp_path / f"id={key}").mkdir()
        pd.DataFrame({"x": values}).to_parquet(tmp_path / f"id={key}/0.parquet", row_group_size=2)
    assert kd.read_table(tmp_path, by="id", values="x", stream=True).names == ["007", "7"]
    pd.DataFrame({"x": [1, np.inf]}).to_parquet(tmp_path / "id=7/1.parquet")
    with pytest.raises(ValueError, match=r"1\.parquet, row group 0, row 2"):
        kd.read_table(tmp_path, by="id", values="x", stream=True)


def tasks_run(client):
    return client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)


@pytest.mark.parametrize("rtol", [0, 0.01])
def test_gram_blocks_run_on_the_cluster(client, rtol, rng):
    X, before = rng.normal(size=(200, 200, 2)), tasks_run(client)
    with parallel_config(backend="dask"):
        remote = kd.gram(X, E, rtol=rtol)
    assert tasks_run(client) > before
    np.testing.assert_array_equal(remote, kd.gram(X, E, rtol=rtol, n_jobs=1))


def test_images_are_read_on_the_cluster(client, tmp_path, rng):
    for number in range(40):
        Image.fromarray(rng.integers(0, 256, (9, 9), np.uint8)).save(tmp_path / f"{number}.png")
    before = tasks_run(client)
    with parallel_config(backend="dask"):
        remote = kd.read_images(tmp_path, gradient=True)
    assert tasks_run(client) > before
    local = kd.read_images(tmp_path, gradient=True)
    assert remote.names == local.names
    np.testing.assert_array_equal(kd.gram(remote, E), kd.gram(local, E))


def test_the_command_streams_on_a_cluster(client, table, tmp_path, capsys):
    table.to_parquet(path := tmp_path / "table.parquet", row_group_size=1000)
    options = ["--by", "unit", "--values", "x", "y", "-k", "auto", "--stream"]
    before = tasks_run(client)
    assert main(["cluster", str(path), *options, "--scheduler", client.scheduler.address]) == 0
    assert tasks_run(client) > before
    units, labels = np.array([row.split(",") for row in capsys.readouterr().out.split()[1:]], int).T
    assert kd.accuracy(units % 3, labels) == 1


def test_a_worker_killed_mid_run_changes_nothing(client, table):
    X = kd.from_frame(dd.from_pandas(table, npartitions=40), **COLUMNS)
    embedding = kd.KernelMeanEmbedding(n_components=8, random_state=0).fit(X)
    expected, killed = embedding.transform(X), threading.Event()
    nannies = {nanny.worker_address: nanny for nanny in client.cluster.workers.values()}

    class KillAWorker(SchedulerPlugin):
        def transition(self, key, start, finish, *args, worker=None, **details):
            if finish == "memory" and "weighted_sums" in str(key) and not killed.is_set():
                killed.set()
                nannies[worker].process.process._process.kill()  # with a result that it alone holds

    client.cluster.scheduler.add_plugin(KillAWorker(), name="killer")
    np.testing.assert_array_equal(embedding.transform(X), expected)
    assert killed.is_set()
    assert set(client.nthreads()) != set(nannies)
