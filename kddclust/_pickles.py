"""The names by which pickles find things, so that modules can move without breaking one.

A pickle names only `kddclust.Something`. Those of format 1 name the modules of their day, which
are kept here as empty stand-ins.
"""

import copyreg
import sys
from abc import ABCMeta
from importlib import import_module
from pkgutil import resolve_name
from types import FunctionType, ModuleType
from typing import Any, TypeVar

T = TypeVar("T")

# What a pickle may hold besides the public names. A name, once here, stays.
_INNER = {
    "_support.errors": "InputError TooLargeError",
    "_distributions.packed": "Packed Samples Separate",
    "_distributions.units": "InMemory",
    "_distributions.collection": "Partitioned",
    "_distributions.partitioned": "Streamed rescale",
    "_simulation.panels": "Equation Panels",
    "_readers.cells.columns": "Columns",
    "_readers.tables.streaming": "pack_partition pack_piece respell",
    "_distances.comparison": "Terms",
    "_distances.embedding.features": "FeatureMap Midpoint",
    "_distances.kernels": "FunctionKernel",
    "_distances.metrics": "Blend Mmd EmbeddedMmd Wasserstein",
    "_distances.centres": "Mixtures EmbeddedMixtures Barycentres",
    "_distances.ensemble.views": "View",
    "_distances.ensemble.matrix": "BlendedMixtures",
    "_distances.ensemble.embedded": "AnchoredMixtures",
    "_diagnostics.choice_of_k.selection": "Selection",
    "_diagnostics.consensus": "KernelComparison",
    "_diagnostics.permutation": "PermutationTest",
    "_diagnostics.stability": "Stability",
    "_clustering.tree": "Ward",
    "_results.analysis": "Analysis",
    "_results.result": "ClusterResult",
}
_RENAMED = {"Gauge": "Midpoint", "Held": "InMemory"}
_MODULES_OF_FORMAT_1 = """
    _collection _consensus _copula _embedding _errors _estimators _geometry _kernels _mmd _packed
    _partitioned _pearson _pearson_panels _scaling _selection _stability _summary _validity
    _wasserstein _readers.columns _readers.frame _readers.streaming _readers.table
"""


class PickledByName(ABCMeta):
    """Such a class keeps its true `__module__`, by which `inspect` finds its source."""


def _reduce_class(cls: type) -> Any:
    if not cls.__module__.startswith("kddclust."):  # a user's subclass, pickled as usual
        return cls.__qualname__
    return resolve_name, (f"kddclust:{cls.__name__}",)


copyreg.pickle(PickledByName, _reduce_class)


def with_public_name(item: T, home: str = "kddclust") -> T:
    """Have pickles name a function by its package."""
    if isinstance(item, FunctionType):
        item.__module__ = home
    return item


def inner(name: str) -> Any:
    name = _RENAMED.get(name, name)
    for module, names in _INNER.items():
        if name in names.split():
            return getattr(import_module(f"kddclust.{module}"), name)
    raise AttributeError(f"module 'kddclust' has no attribute {name!r}")


def from_format_1(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    return getattr(sys.modules["kddclust"], name.removeprefix("_"))


for _name in _MODULES_OF_FORMAT_1.split():
    _stand_in = sys.modules[f"kddclust.{_name}"] = ModuleType(f"kddclust.{_name}")
    vars(_stand_in)["__getattr__"] = from_format_1
