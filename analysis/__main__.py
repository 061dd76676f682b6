"""Run the studies and write their summaries: python -m analysis [STUDY ...]."""

import argparse
import os
import sys
import time
from collections.abc import Sequence
from importlib.util import find_spec

from joblib import parallel_config

from kddclust import KddclustError

from .images.download import download
from .results import STUDIES, save, save_versions
from .runner import SEED, Study, run, summarise
from .settings import DATA, QUICK_REPLICATIONS, departure


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parse(arguments)
    try:
        if options.quick:
            os.environ["KDDCLUST_QUICK"] = "1"
        for name in "seed", "replications":
            if (value := getattr(options, name)) is not None:
                os.environ[f"KDDCLUST_{name.upper()}"] = value
        if label := departure():
            print(f"This run ({label}) is kept apart from data/results.", file=sys.stderr)
        if source := (download(DATA / "downloads") if options.download_sar else options.sar):
            os.environ["KDDCLUST_SAR"] = str(source)
        studies = [study for name in options.studies or STUDIES for study in STUDIES[name]()]
        if options.scheduler:
            from distributed import Client

            with Client(options.scheduler), parallel_config(backend="dask"):
                _run_all(studies, options.jobs)
        else:
            _run_all(studies, options.jobs)
        if not options.studies:
            save_versions()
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
    add("--seed", metavar="N", help=f"in place of {SEED}; the results are kept apart")
    add("--replications", metavar="N", help="for every study; the results are kept apart")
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
    if options.scheduler and not find_spec("distributed"):
        parser.error('--scheduler needs Dask: pip install ".[dask]"')
    return options


def _run_all(studies: Sequence[Study], jobs: int) -> None:
    for number, study in enumerate(studies, 1):
        heading = f"Study {number} of {len(studies)}: {study.name}, {study.size} replications"
        print(heading, file=sys.stderr, flush=True)
        start = time.perf_counter()
        path = save(study, summarise(run(study, n_jobs=jobs)))
        print(f"{os.path.relpath(path)} ({time.perf_counter() - start:.0f} s)", flush=True)


if __name__ == "__main__":
    sys.exit(main())
