"""The command's options, and which go together."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from kddclust import __version__

_EXAMPLES = """examples:
  kddclust cluster --example -k 2
  kddclust cluster readings.csv --by patient --values glucose -k 3 -o clusters.csv
  kddclust cluster readings.csv --by patient --values glucose -k auto --report report.html
  kddclust cluster tiles/ --gradient -k 3
  kddclust cluster cohort.parquet --by id --values x y -k 5 --stream

Standard output is a CSV with each unit's key and its cluster, numbered from 0.
The summary, warnings and progress go to standard error."""

_KERNELS = ("energy", "gaussian", "laplace", "modified-gaussian", "wasserstein")
_TABLE_OPTIONS = ("by", "values", "counts", "encoding", "decimal", "sheet", "stream")


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="kddclust",
        description="K-means for data whose observations are probability distributions.",
        epilog="Try: kddclust cluster --example -k 2",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"kddclust {__version__}")
    cluster = parser.add_subparsers(dest="command", required=True).add_parser(
        "cluster",
        help="cluster the units of a long table, or grey images",
        description="Cluster units by the distribution of their observations.",
        usage="kddclust cluster PATH [--by COL... --values COL...] -k K [options]",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # or a new option could break an abbreviation in someone's script
    )
    _add_input(cluster)
    _add_method(cluster)
    _add_output(cluster)
    arguments = parser.parse_args(argv)
    if problem := _clash(arguments) or _unwritable(arguments):
        cluster.error(problem)
    return arguments


def _add_input(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("input").add_argument
    add(
        "path",
        nargs="?",
        type=Path,
        metavar="PATH",
        help="a table with a row for each observation (CSV, TSV, gzip, xlsx, Parquet), "
        "or a folder or tar archive of grey images (TIFF, PNG)",
    )
    add("--example", action="store_true", help="use New York's weather by airport and month")
    add = parser.add_argument_group("tables").add_argument
    add("--by", nargs="+", action="extend", metavar="COL", help="columns that identify a unit")
    add("--values", nargs="+", action="extend", metavar="COL", help="columns that were measured")
    add("--counts", metavar="COL", help="a column that says how often each row occurs")
    add("--encoding", metavar="NAME", help="of text that is not Unicode, such as cp1252")
    add("--decimal", choices=".,", metavar="MARK", help='"." or ",", where 1,234 could be either')
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--stream", action="store_true", help="read Parquet larger than memory (needs Dask)")
    add = parser.add_argument_group("images").add_argument
    add("--gradient", action="store_true", help="use the Sobel gradient beside the grey level")
    add("--levels", nargs="+", type=int, metavar="N", help="number of grey (and gradient) levels")


def _add_method(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("method").add_argument
    add("-k", required=True, type=_k, metavar="K", help='number of clusters, or "auto" (1 to 8)')
    add(
        "--kernel",
        type=str.lower,
        choices=_KERNELS,
        default="energy",
        metavar="NAME",
        help=f"{', '.join(_KERNELS)} (default: energy)",
    )
    add("--alpha", type=float, help="of energy (default 0.5) or modified-gaussian (default 2)")
    add("--sigma", type=float, help="of gaussian or laplace (default: the units' median spread)")
    add("--standardize", action="store_true", help="put the variables on one scale first")
    add("--seed", type=int, default=0, metavar="S", help="of the random starts (default: 0)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, as tcp://HOST:8786")


def _add_output(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", type=Path, metavar="FILE", help="write the clusters here (CSV or .xlsx)")
    add("--report", type=Path, metavar="FILE.html", help="also write a page that explains them")


def _k(text: str) -> int | None:
    if text.lower() == "auto":
        return None
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f'must be a whole number from 1, or "auto", got {text!r}')
    return int(text)


def _clash(given: argparse.Namespace) -> str | None:
    table = [name for name in _TABLE_OPTIONS if getattr(given, name)]
    image = [name for name in ("gradient", "levels") if getattr(given, name)]
    if given.example == (given.path is not None):
        return "give either PATH, before --by and --values, or --example"
    if given.example and (unused := [name for name in table + image if name != "values"]):
        return f"--{unused[0]} does not apply to --example"
    if table and image:
        return f"--{table[0]} is for tables, and --{image[0]} is for images"
    if given.alpha is not None and given.kernel not in ("energy", "modified-gaussian"):
        return f"--alpha does not apply to --kernel {given.kernel}"
    if given.sigma is not None and given.kernel not in ("gaussian", "laplace"):
        return f"--sigma does not apply to --kernel {given.kernel}"
    if given.stream and (given.report or given.kernel == "wasserstein"):
        return "--report and --kernel wasserstein need the table in memory; leave out --stream"
    return None


def _unwritable(given: argparse.Namespace) -> str | None:
    """Caught before the work, not after it."""
    taken = {given.path.resolve()} if given.path else set()
    for target in filter(None, (given.output, given.report)):
        if target.resolve() in taken:
            return f"{target} is named twice, and would be overwritten"
        if target.is_dir() or not target.parent.is_dir():
            cause = "it is a folder" if target.is_dir() else f"there is no folder {target.parent}"
            return f"cannot write {target}: {cause}"
        taken.add(target.resolve())
    return None
