"""The command's options, and which go together."""

import argparse
from collections.abc import Sequence
from contextlib import suppress

from kddclust import __version__

from .input_options import add_input, among, expanded, input_clash, unwritable

_EXAMPLES = """examples:
  kddclust cluster --example
  kddclust cluster readings.csv --by patient --values glucose --method ensemble --report report.html
  kddclust cluster readings.csv --by patient --values glucose -k 3 -o clusters.csv
  kddclust cluster ages.csv --by country --histograms
  kddclust cluster one-file-each/ --values glucose
  kddclust cluster tiles/ --gradient -k 3
  kddclust cluster cohort.parquet --by id --values x y -k 5 --stream

Standard output is a CSV with each unit's key and its cluster, numbered from 0.
The summary, warnings and progress go to standard error."""

_METHODS = ("kmeans", "ensemble", "ward", "fuzzy")
_KERNELS = ("energy", "gaussian", "laplace", "modified-gaussian", "wasserstein", "ensemble")


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="kddclust",
        description="K-means for data whose observations are probability distributions.",
        epilog="Try: kddclust cluster --example",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"kddclust {__version__}")
    cluster = parser.add_subparsers(dest="command", required=True).add_parser(
        "cluster",
        help="cluster the units of a table, histograms or grey images",
        description="Cluster units by the distribution of their observations.",
        usage="kddclust cluster PATH [--by COL... --values COL...] [-k K] [options]",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # or a new option could break an abbreviation in someone's script
    )
    add_input(cluster)
    _add_method(cluster)
    _add_output(cluster)
    arguments = parser.parse_args(argv)
    if problem := input_clash(arguments) or _clash(arguments) or unwritable(arguments):
        cluster.error(problem)
    return arguments


def _add_method(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("method").add_argument
    add(
        "-k",
        type=_k,
        metavar="K",
        help='number of clusters (default: the best description), or "auto" for the largest up to '
        "8 that gaps separate, which may be 1",
    )
    add(
        "--method",
        type=str.lower,
        choices=_METHODS,
        default="kmeans",
        metavar="NAME",
        help="kmeans (the default), ward or fuzzy; or ensemble, which needs no kernel or scale and "
        "is short for --method kmeans --kernel ensemble",
    )
    add(
        "--trim",
        type=_share,
        default=0.0,
        metavar="SHARE",
        help="of far units to label -1, as 0.05",
    )
    add(
        "--kernel",
        type=str.lower,
        choices=_KERNELS,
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
    add(
        "-o",
        "--output",
        type=expanded,
        metavar="FILE",
        help="write the clusters here (.csv, .xlsx, .parquet and others)",
    )
    add("--report", type=expanded, metavar="FILE.html", help="also write a page that explains them")


def _k(text: str) -> int | str:
    if text.lower() == "auto":
        return "auto"
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f'must be a whole number from 1, or "auto", got {text!r}')
    return int(text)


def _share(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < 1:
            return float(text)
    raise argparse.ArgumentTypeError(f"must be at least 0 and below 1, as 0.05, got {text!r}")


def _clash(given: argparse.Namespace) -> str | None:
    if given.method == "ensemble":
        if unused := among(given, ("kernel", "alpha", "sigma")):
            return f"--{unused[0]} does not apply to --method ensemble, which has its own kernels"
        given.method, given.kernel = "kmeans", "ensemble"
    given.kernel = given.kernel or "energy"
    if given.trim and given.method != "kmeans":
        return f"--trim does not apply to --method {given.method}"
    if given.stream and given.kernel == "ensemble":
        return "the ensemble needs the table in memory; leave out --stream"
    if given.stream and given.trim and not isinstance(given.k, int):
        return "with --stream, --trim needs a number for -k"
    if given.alpha is not None and given.kernel not in ("energy", "modified-gaussian"):
        return f"--alpha does not apply to --kernel {given.kernel}"
    if given.sigma is not None and given.kernel not in ("gaussian", "laplace"):
        return f"--sigma does not apply to --kernel {given.kernel}"
    if given.stream and (given.report or given.kernel == "wasserstein"):
        return "--report and --kernel wasserstein need the table in memory; leave out --stream"
    return None
