"""Run the named benchmarks, or all timings. Print each, and put its figures in the docs."""

import argparse
import os
import platform
import time
from importlib.metadata import version

from . import bootstrap, commands, gaps, gram, level, page, pipelines, quality, shapes, streaming
from .measure import Row

TIMINGS = {
    "shapes": shapes.run,
    "gram": gram.run,
    "peers": gram.run_peers,
    "sharing": shapes.sharing,
    "images": pipelines.images,
    "units": pipelines.many_units,
    "agreement": pipelines.agreement,
    "report": commands.report,
    "analysis": commands.analysis,
    "startup": commands.startup,
    "streaming": streaming.run,
}
# These time nothing, so they need no idle machine, and run only when named.
STUDIES = {
    "level": level.run,
    "bootstrap": bootstrap.run,
    "gaps": gaps.run,
    "quality": quality.on_real_data,
    "unequal": quality.with_unequal_samples,
    "models": quality.on_the_papers_models,
}
BENCHMARKS = TIMINGS | STUDIES


def machine() -> Row:
    packages = ("numpy", "scipy", "numba", "pykeops", "dcor", "dask")
    row = {"Cores": f"{os.cpu_count()}, {platform.machine()}", "Python": platform.python_version()}
    return row | {package: version(package) for package in packages}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--page", action="store_true", help="only remake the page from the CSV")
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"no benchmark is named {', '.join(unknown)}")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each new process would compile its imports
    for name in [] if options.page else options.names or TIMINGS:
        start, rows = time.perf_counter(), list(BENCHMARKS[name]())
        print(
            f"## {name} ({time.perf_counter() - start:.0f} s)\n\n{page.table(rows)}\n", flush=True
        )
        page.save(
            page.load() | {name: rows} | ({"machine": [machine()]} if name in TIMINGS else {})
        )
        page.refresh()
    page.refresh()


if __name__ == "__main__":
    main()
