"""Run the named benchmarks, or all, and print each as a Markdown table."""

import argparse
import os
import platform
from importlib.metadata import version

from . import gram, pipelines, streaming

BENCHMARKS = {
    "gram": gram.run,
    "loop": gram.run_plain_loop,
    "images": pipelines.images,
    "units": pipelines.many_units,
    "agreement": pipelines.agreement,
    "startup": pipelines.startup,
    "streaming": streaming.run,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"no benchmark is named {', '.join(unknown)}")
    packages = ("numpy", "scipy", "numba", "pykeops", "dcor", "dask")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()},")
    print(", ".join(f"{package} {version(package)}" for package in packages))
    for name in names:
        print(f"\n## {name}\n")
        for number, row in enumerate(BENCHMARKS[name]()):
            if number == 0:
                print("|", " | ".join(row), "|\n" + "|---" * len(row) + "|")
            print("|", " | ".join(row.values()), "|", flush=True)


if __name__ == "__main__":
    main()
