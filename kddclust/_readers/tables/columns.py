"""The columns that the user names, and the role of each."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, Self

from kddclust._readers.text.codes import Codes, codes_from
from kddclust._readers.text.names import Wanted
from kddclust._support.errors import InputError
from kddclust._support.stored import Stored

Names = Hashable | Iterable[Hashable]


@dataclass(frozen=True)
class Columns(Stored):
    """The columns asked for, as the user spelled them. Old pickles hold only the first few."""

    by: tuple[Hashable, ...]
    values: tuple[Hashable, ...]
    counts: Hashable = None
    weights: Hashable = None
    classes: Hashable = None
    variable: Hashable = None
    codes: Codes = ()
    survey_weights: Hashable = None
    bins: Hashable = None
    is_binned: bool = False  # whether this is a table of histograms

    @classmethod
    def named(
        cls, by: Any, values: Any, *, missing: Any = None, replace: Any = None, **single: Any
    ) -> Self:
        """`by` or `values` is `...` where the table itself will supply it."""
        for role, name in single.items():
            if not isinstance(name, Hashable):
                kind = type(name).__name__
                raise InputError(f"{role} must be the name of one column, got {kind}")
        codes = codes_from(missing, replace)
        columns = cls(_names(by, "by"), _names(values, "values"), codes=codes, **single)
        if len(roles := columns.mass_roles) > 1:
            raise InputError(f"give {roles[0]} or {roles[1]}, not both")
        return columns

    @property
    def mass_roles(self) -> list[str]:
        roles = ("counts", "weights", "survey_weights")
        return [role for role in roles if getattr(self, role) is not None]

    @property
    def mass(self) -> Hashable:
        return getattr(self, self.mass_roles[0]) if self.mass_roles else None

    @property
    def masses(self) -> tuple[Hashable, ...]:
        """Without a column of masses, all the numbers in a table of histograms are masses."""
        if self.mass is None:
            return self.values if self.is_binned else ()
        return (self.mass,)

    @property
    def wanted(self) -> Wanted:
        others = (None if self.classes in self.by else self.classes, self.variable, self.bins)
        labels = self.by + tuple(name for name in others if name is not None)
        if self.mass is not None:
            return Wanted(labels, (*self.values, self.mass), self.codes, self.is_binned)
        if self.values or not self.is_binned:
            return Wanted(labels, self.values, self.codes, self.is_binned)
        return Wanted(labels, (), self.codes, True, "bins" if self.bins is None else "units")


def _names(given: Any, role: str) -> tuple[Hashable, ...]:
    if given is ...:
        return ()
    if hasattr(given, "iloc"):
        raise InputError(f"{role} takes the names of columns, not their contents")
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    names = tuple(given) if several else (given,)
    if not names or any(name is None or not isinstance(name, Hashable) for name in names):
        raise InputError(f"{role} must be the name of a column or a list of names, got {given!r}")
    return names
