"""Seeded, parallel, cached replications.

A replication's random numbers depend on the seed, the study's name and its own number, so neither
the workers nor the order matter. Only the calling process touches the cache.
"""

import hashlib
import json
import sys
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from kddclust import KddclustError

from .files import write_whole
from .provenance import code_digest
from .settings import QUICK_REPLICATIONS, cache_folder, chosen_replications, chosen_seed, is_quick

SEED = 2025
FULL_REPLICATIONS = 100
CELL = ["table", "setting", "method", "statistic"]

_CACHE_FORMAT = 1


class Row(NamedTuple):
    """One replication's contribution to one cell of a table."""

    table: str
    setting: str
    method: str
    statistic: str
    value: float


@dataclass(frozen=True)
class Study:
    """`replicate(rng, **parameters)` gives one replication's rows.

    It must be a module-level function. A parameter is JSON data or has a `fingerprint`.
    """

    name: str
    replicate: Callable[..., Iterable[Row]]
    parameters: Mapping[str, Any] = field(default_factory=dict)
    replications: int = FULL_REPLICATIONS
    seed: int = SEED

    def rng(self, replication: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, zlib.crc32(self.name.encode()), replication])

    @property
    def size(self) -> int:
        """The number of replications in this run."""
        wanted = chosen_replications() or self.replications
        return min(wanted, QUICK_REPLICATIONS) if is_quick() else wanted

    @property
    def key(self) -> str:
        """Changes whenever a replication's result could."""
        function = self.replicate
        code = [code_digest(function.__module__), function.__qualname__]
        parts = [_CACHE_FORMAT, self.name, self.seed, self.parameters, code]
        return hashlib.sha256(json.dumps(parts, default=_fingerprint).encode()).hexdigest()[:16]


def run(study: Study, *, n_jobs: int = -1) -> pd.DataFrame:
    """The rows of every replication, computing those that the cache lacks."""
    if (seed := chosen_seed()) is not None:
        study = replace(study, seed=seed)
    folder = cache_folder() / "replications" / f"{study.name}-{study.key}"
    rows = {number: _read(folder / f"{number}.json") for number in range(study.size)}
    if missing := [number for number, found in rows.items() if found is None]:
        parallel = Parallel(n_jobs=n_jobs, batch_size=1, return_as="generator_unordered")
        finished = parallel(delayed(replicate_once)(study, study.key, number) for number in missing)
        for number, computed in _with_progress(finished, study.name, study.size, len(missing)):
            rows[number] = computed
            write_whole(folder / f"{number}.json", json.dumps(computed))
    records = [(number, *row) for number, found in rows.items() for row in found or []]
    return pd.DataFrame(records, columns=["replication", *CELL, "value"])


def summarise(rows: pd.DataFrame) -> pd.DataFrame:
    """Each cell's mean over replications, with its standard error."""
    values = rows.groupby(CELL, sort=False)["value"]
    return values.agg(value="mean", se="sem", replications="count").reset_index()


def replicate_once(study: Study, key: str, number: int) -> tuple[int, list[Row]]:
    if study.key != key:
        raise KddclustError(
            f"a worker has other code or package versions for {study.name!r} than the caller; "
            "give both the same, and restart the workers"
        )
    # Threaded BLAS adds in an order that depends on the thread count.
    with _thread_pools().limit(limits=1):
        rows = study.replicate(study.rng(number), **study.parameters)
        return number, [Row(*row[:-1], float(row.value)) for row in rows]


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, which must be loaded by now)

    return ThreadpoolController()


def _read(path: Path) -> list[Row] | None:
    try:
        return [Row(*row) for row in json.loads(path.read_text())]
    except (FileNotFoundError, ValueError, TypeError):
        return None  # Absent or damaged: compute it again.


def _fingerprint(parameter: Any) -> str:
    if not hasattr(parameter, "fingerprint"):
        raise ValueError(f"a parameter must be JSON data or have a fingerprint, got {parameter!r}")
    return parameter.fingerprint


def _with_progress(items: Iterable[Any], name: str, total: int, left: int) -> Iterable[Any]:
    return tqdm(
        items,
        desc=name,
        total=total,
        initial=total - left,
        mininterval=0.2 if sys.stderr.isatty() else 10,
        disable="ipykernel" in sys.modules,  # A bar would end up on the page.
    )
