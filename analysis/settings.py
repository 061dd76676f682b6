"""What kind of run this is. The environment says, so that the pages' kernels know it too."""

import os
from pathlib import Path

from kddclust import KddclustError

DATA = Path(__file__).resolve().parent.parent / "data"
QUICK_REPLICATIONS = 2


def is_quick() -> bool:
    return os.environ.get("KDDCLUST_QUICK", "") not in {"", "0"}


def chosen_seed() -> int | None:
    return _whole_number("KDDCLUST_SEED", "the seed", least=0)


def chosen_replications() -> int | None:
    # One replication would have no standard error.
    return _whole_number("KDDCLUST_REPLICATIONS", "the number of replications", least=2)


def departure() -> str:
    """How this run differs from the committed one, fit for a file name; empty if it does not."""
    chosen = {"seed": chosen_seed(), "replications": chosen_replications()}
    parts = [f"{name}-{value}" for name, value in chosen.items() if value is not None]
    return "-".join(["quick", *parts] if is_quick() else parts)


def cache_folder() -> Path:
    return Path(os.environ.get("KDDCLUST_CACHE") or DATA / "cache")


def _whole_number(variable: str, meaning: str, *, least: int) -> int | None:
    if not (text := os.environ.get(variable, "").strip()):
        return None
    if not text.isdecimal() or int(text) < least:
        raise KddclustError(f"{meaning} must be a whole number of at least {least}, got {text!r}")
    return int(text)
