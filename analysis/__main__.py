"""Run the studies and write their summaries: python -m analysis [STUDY ...]."""

import argparse
import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from joblib import parallel_config

from kddclust._errors import KddclustError

from .results import STUDIES, save
from .runner import DATA, QUICK_REPLICATIONS, run, summarise
from .sar_archive import download


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parse(arguments)
    try:
        if options.quick:
            os.environ["KDDCLUST_QUICK"] = "1"
        if source := (download(DATA / "downloads") if options.download_sar else options.sar):
            os.environ["KDDCLUST_SAR"] = str(source)
        studies = [study for name in options.studies or STUDIES for study in STUDIES[name]()]
        with _workers(options.scheduler):
            for study in studies:
                start = time.perf_counter()
                path = save(study, summarise(run(study, n_jobs=options.jobs)))
                print(f"{os.path.relpath(path)} ({time.perf_counter() - start:.0f} s)", flush=True)
    except (KddclustError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("interrupted; the same command resumes", file=sys.stderr)
        return 130
    return 0


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m analysis", description="Run the studies.")
    add = parser.add_argument
    add("studies", nargs="*", metavar="STUDY", help=f"{', '.join(STUDIES)}; all by default")
    add("--quick", action="store_true", help=f"{QUICK_REPLICATIONS} replications, kept apart")
    add("-j", "--jobs", type=int, default=-1, help="worker processes; one per core by default")
    add("--scheduler", metavar="ADDRESS", help="run on this dask.distributed cluster")
    images = parser.add_mutually_exclusive_group().add_argument
    images("--sar", metavar="PATH", help="a folder or tar archive to use instead of the tiles")
    images("--download-sar", action="store_true", help="fetch and use TenGeoP-SARwv (15 GB)")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.studies if name not in STUDIES]:
        parser.error(f"no study is called {unknown[0]!r}; choose from {', '.join(STUDIES)}")
    if options.jobs == 0:
        parser.error("--jobs must not be 0")
    return options


@contextmanager
def _workers(scheduler: str | None) -> Iterator[None]:
    if scheduler is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise KddclustError('--scheduler needs Dask: pip install ".[dask]"') from None
    with Client(scheduler), parallel_config(backend="dask"):
        yield


if __name__ == "__main__":
    sys.exit(main())
