import gzip
import io
import os
import pickle
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pytest
import tifffile

import kddclust as kd
from analysis.images import archive as sar_archive
from analysis.images import download as sar_download
from analysis.images.archive import reduce_images
from analysis.images.download import DownloadError, download

AIRSAR = Path(__file__).parents[3] / "shared/data/airsar"


def image(seed):
    return np.random.default_rng(seed).integers(0, 65536, (20 + seed, 24), dtype=np.uint16)


def assert_same(X, Y):
    assert (X.names, X.classes.tolist(), X.variables) == (Y.names, Y.classes.tolist(), Y.variables)
    for x, y in zip(X, Y, strict=True):
        assert repr(x) == repr(y)
        np.testing.assert_array_equal(x.points, y.points)
        np.testing.assert_array_equal(x.weights, y.weights)


@pytest.fixture
def folder(tmp_path):
    for seed, label in enumerate("FGOFGO"):
        (tmp_path / "GeoTIFF" / label).mkdir(parents=True, exist_ok=True)
        tifffile.imwrite(tmp_path / "GeoTIFF" / label / f"s1a-{seed}.tiff", image(seed))
    return tmp_path / "GeoTIFF"


@pytest.fixture
def archive(folder):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w:gz") as packed:
        for file in sorted(folder.rglob("*.tiff"), key=lambda file: file.name):  # classes mixed
            packed.add(file, file.relative_to(folder.parent))
    return data.getvalue()


@pytest.fixture
def reductions(monkeypatch):
    done, reduce = [], sar_archive._reduce
    monkeypatch.setattr(sar_archive, "_reduce", lambda *task: done.append(1) or reduce(*task))
    return done


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, size = self.server, len(self.server.body)
        asked = self.headers.get("Range")
        server.requests.append(asked)
        start = int(asked[6:-1]) if asked and server.ranges else 0
        if server.status or start >= size:
            self.send_error(server.status or 416)
            return
        self.send_response(206 if start else 200)
        if start:
            total = "*" if server.lengths == "never" else size
            self.send_header("Content-Range", f"bytes {start}-{size - 1}/{total}")
        self.send_header("Content-Type", server.kind)
        if server.lengths == "always":
            self.send_header("Content-Length", size - start)
        self.send_header("ETag", f'"{hash(server.body)}"')
        self.end_headers()
        self.wfile.write(server.body[start:][: server.cuts.pop(0) if server.cuts else None])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(archive, monkeypatch):
    monkeypatch.setattr(sar_download, "PAUSES", (0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        vars(server).update(
            body=archive, ranges=True, cuts=[], requests=[], status=None, kind="application/gzip"
        )
        server.lengths = "always"
        server.url = f"http://127.0.0.1:{server.server_port}/data/58684.tar.gz"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def test_from_server_to_histograms(server, folder, tmp_path):
    path = download(tmp_path / "downloads", server.url)
    assert download(tmp_path / "downloads", server.url) == path
    assert (server.requests, os.listdir(path.parent)) == ([None], ["58684.tar.gz"])
    images = pickle.loads(pickle.dumps(reduce_images(path, tmp_path / "cache")))
    assert images.classes.tolist() == list("FFGGOO")
    assert_same(images.grey([4, 0]), kd.read_images(folder)[[4, 0]])
    assert_same(images.joint(np.arange(6)), kd.read_images(folder, gradient=True))
    assert images.fingerprint == reduce_images(folder, tmp_path / "elsewhere").fingerprint


@pytest.mark.parametrize("ranges", [True, False])
def test_a_cut_transfer_goes_on(server, tmp_path, ranges):
    server.ranges, server.cuts = ranges, [1000, 2000]
    assert download(tmp_path, server.url).read_bytes() == server.body
    assert server.requests == [None, "bytes=999-", "bytes=2998-" if ranges else "bytes=1999-"]


@pytest.mark.parametrize("lengths", ["in ranges", "never"])
@pytest.mark.parametrize("ranges", [True, False])
@pytest.mark.parametrize("cut", [0, 1, 1000, -4])  # The last loses only the end of gzip's trailer.
def test_a_cut_transfer_of_no_stated_length_goes_on(server, tmp_path, lengths, ranges, cut):
    vars(server).update(lengths=lengths, ranges=ranges, cuts=[cut])
    assert download(tmp_path, server.url).read_bytes() == server.body
    held = cut % len(server.body)
    assert server.requests == [None, f"bytes={held - 1}-" if held > 1 else None]


def test_no_stated_length_and_always_the_same_cut_is_never_finished(server, tmp_path):
    server.body = gzip.decompress(server.body)
    with tarfile.open(fileobj=io.BytesIO(server.body)) as plain:
        between_members = plain.getmembers()[3].offset
    vars(server).update(lengths="never", ranges=False, cuts=[between_members] * 4)
    with pytest.raises(DownloadError, match=r"not a whole archive.*run again to resume"):
        download(tmp_path, server.url)
    assert not (tmp_path / "58684.tar.gz").exists()
    server.ranges, server.requests = True, []
    assert download(tmp_path, server.url).read_bytes() == server.body
    assert server.requests == [f"bytes={between_members - 1}-"]


def test_an_empty_answer_is_not_the_archive(server, tmp_path):
    server.body, server.status = b"", 204
    with pytest.raises(DownloadError, match="not a whole archive"):
        download(tmp_path, server.url)


@pytest.mark.parametrize("change", [bytes, lambda body: body[::-1], lambda body: body[:500]])
def test_a_later_run_resumes_unless_the_file_has_changed(server, tmp_path, change):
    server.cuts = [1000, 1, 1, 1]
    with pytest.raises(DownloadError, match="1,000 bytes are kept"):
        download(tmp_path, server.url)
    assert not (tmp_path / "58684.tar.gz").exists()
    server.body, server.requests = change(server.body), []
    assert download(tmp_path, server.url).read_bytes() == server.body
    assert server.requests == (["bytes=999-"] if change is bytes else ["bytes=999-", None])


@pytest.mark.parametrize(
    ("fault", "message", "requests"),
    [({"status": 404}, "404", 1), ({"status": 503}, "503", 3), ({"kind": "text/html"}, "page", 1)],
)
def test_a_refusal_leaves_no_archive(server, tmp_path, fault, message, requests):
    vars(server).update(fault)
    with pytest.raises(DownloadError, match=message):
        download(tmp_path / "downloads", server.url)
    assert (len(server.requests), os.listdir(tmp_path / "downloads")) == (requests, [])


def test_each_image_is_reduced_once_and_never_stale(folder, tmp_path, reductions, monkeypatch):
    first = reduce_images(folder, tmp_path / "cache")
    assert reduce_images(folder, tmp_path / "cache") == first
    assert len(reductions) == 6
    changed = folder / "F/s1a-0.tiff"
    before = changed.stat()
    tifffile.imwrite(changed, image(0) // 2)
    os.utime(changed, ns=(before.st_atime_ns, before.st_mtime_ns))
    second = reduce_images(folder, tmp_path / "cache")
    assert len(reductions) == 7
    assert_same(second.grey(range(6)), kd.read_images(folder))
    monkeypatch.setattr(sar_archive, "code_digest", lambda _: "edited")
    third = reduce_images(folder, tmp_path / "cache")
    assert len(reductions) == 13
    assert len({first.fingerprint, second.fingerprint, third.fingerprint}) == 3


def test_an_interrupted_run_resumes(folder, tmp_path, reductions, monkeypatch):
    reduce = sar_archive._reduce

    def interrupted(*task):
        if len(reductions) == 4:
            raise KeyboardInterrupt
        return reduce(*task)

    with monkeypatch.context() as patch:
        patch.setattr(sar_archive, "_reduce", interrupted)
        with pytest.raises(KeyboardInterrupt):
            reduce_images(folder, tmp_path / "cache", n_jobs=1)
    assert_same(reduce_images(folder, tmp_path / "cache").grey(range(6)), kd.read_images(folder))
    assert len(reductions) == 6


def test_oddities_of_the_archive(folder, tmp_path):
    expected = kd.read_images(folder, gradient=True)
    channels = np.stack([image(0), 0 * image(0), 0 * image(0)], axis=-1)
    tifffile.imwrite(folder / "F/s1a-0.tiff", channels, photometric="rgb")
    (folder / "F/.hidden.tiff").write_bytes(b"")
    (folder / "F/notes.txt").write_bytes(b"")
    (folder / "F/loop").symlink_to(folder)
    (folder / "G/broken.tiff").write_bytes(b"II*\0")
    (folder / "O/gone.tiff").symlink_to(tmp_path / "nowhere")
    for _ in range(2):
        with pytest.warns(kd.KddclustWarning, match="2 of 8.*'G/broken.tiff', 'O/gone.tiff'"):
            images = reduce_images(folder, tmp_path / "cache")
        assert_same(images.joint(range(6)), expected)


def test_an_image_off_the_papers_scale_is_left_out(folder, tmp_path):
    tifffile.imwrite(folder / "G/float.tiff", image(0) / 2)
    with pytest.warns(kd.KddclustWarning, match="1 of 7.*'G/float.tiff'"):
        reduce_images(folder, tmp_path / "cache")


@pytest.mark.parametrize("kind", [np.float32, np.int16, np.uint32])
def test_an_image_that_the_papers_scale_does_not_fit_is_left_out(folder, tmp_path, kind):
    tifffile.imwrite(folder / "F/other.tiff", (image(0) // 4).astype(kind))
    with pytest.warns(kd.KddclustWarning, match="1 of 7.*'F/other.tiff'"):
        assert len(reduce_images(folder, tmp_path / "cache").classes) == 6


def test_a_cut_archive_is_an_error_every_time(archive, tmp_path):
    (tmp_path / "cut.tar.gz").write_bytes(archive[:-2000])
    for _ in range(2):
        with pytest.raises(kd.KddclustError, match="truncated"):
            reduce_images(tmp_path / "cut.tar.gz", tmp_path / "cache")


@pytest.mark.skipif(not AIRSAR.exists(), reason="needs ../shared/data")
def test_airsar(tmp_path):
    images = reduce_images(AIRSAR, tmp_path)
    assert_same(images.joint(range(75)), kd.read_images(AIRSAR, gradient=True))
    assert len(pickle.dumps(images)) < 1000
