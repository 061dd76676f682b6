"""Dask, which is optional, and running on one of its clusters."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from joblib import parallel_config

from .errors import InputError, KddclustError

_PATIENCE = 10  # seconds


def import_dask() -> Any:
    try:
        import dask
        import distributed  # noqa: F401
    except ImportError:
        raise KddclustError(
            'this needs Dask: install the extra, with pip install ".[dask]" in the checkout'
        ) from None
    return dask


@contextmanager
def on_cluster(address: str | None) -> Iterator[None]:
    """Send streamed tables and joblib's tasks to the scheduler at `address`, if there is one."""
    if address is None:
        yield
        return
    import_dask()
    from distributed import Client

    try:
        client = Client(address, timeout=_PATIENCE)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client, parallel_config(backend="dask"):
        if not client.nthreads():
            waiting = client.submit(int)  # An adaptive cluster starts workers only for work.
            try:
                client.wait_for_workers(1, timeout=_PATIENCE)
            except TimeoutError:
                raise InputError(
                    f"no worker has joined the Dask scheduler at {address} within {_PATIENCE} "
                    f"seconds; start one with: dask worker {address}"
                ) from None
            finally:
                waiting.cancel()
        yield
