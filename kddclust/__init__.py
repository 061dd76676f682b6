"""K-means for data whose observations are probability distributions."""

# joblib needs these, and they cannot be imported by a thread that outlives the main script.
import concurrent.futures.process
import concurrent.futures.thread  # noqa: F401

import lazy_loader

from . import _pickles

__version__ = "0.3.0"

# The public names are listed in __init__.pyi and load on first use, so that --help is instant.
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    return _pickles.with_public_name(_load(name)) if name in __all__ else _pickles.inner(name)
