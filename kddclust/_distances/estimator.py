"""What every estimator shares: a check that new data have the variables that it was fitted on."""

from collections.abc import Hashable
from typing import Any, Self

from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from kddclust._distributions.collection import Data, units_of
from kddclust._distributions.conversion import order_of
from kddclust._distributions.packed import by_variable, of_blocks
from kddclust._distributions.units import InMemory, Units
from kddclust._support.errors import InputError, warn
from kddclust._support.stored import Stored

from .kernels import EnergyKernel


class Fitted(Stored, BaseEstimator):
    _headings: list[Hashable] | None = None

    def set_params(self, **params: Any) -> Self:
        """As in scikit-learn. With `kernel=None`, `kernel__alpha` applies to the default kernel."""
        for name in ("kernel", "metric"):
            is_default = (vars(self) | params).get(name, ...) is None
            if is_default and any(key.startswith(f"{name}__") for key in params):
                params[name] = EnergyKernel()
        return super().set_params(**params)

    def _remember(self, X: Units) -> None:
        self.variables_, self._named_variables, self._headings = X.variables, X.named, X.headings

    def _like_training(self, X: Data | Units) -> Units:
        check_is_fitted(self)
        named = self._named_variables
        return matched(units_of(X), self.variables_, named, self._headings)


def matched(
    X: Units, variables: list[Hashable], named: bool, headings: list[Hashable] | None
) -> Units:
    """X with the variables of a fit, in its order. Names given on purpose must agree."""
    if len(X.variables) != len(variables):
        raise InputError(
            f"X has dimension {len(X.variables)} (variables {X.variables}), but the "
            f"model was fitted on dimension {len(variables)} ({variables})"
        )
    headings = variables if named else headings
    if headings is None or X.headings in (None, headings):
        return X
    if order := order_of(X.headings or [], headings):
        return X.in_memory().marginal(order)
    if named and X.named:
        raise InputError(f"X has variables {X.variables}, but the model was fitted on {variables}")
    warn(f"columns are matched by position: X has {X.headings}, and the fit had {headings}")
    return X


def in_blocks(X: Units, separate: bool) -> Units:
    """X as a fit saw its units: jointly, or variable by variable."""
    if X.is_separate == separate:
        return X
    if X.is_separate:
        raise InputError("X holds Marginals, but the model was fitted on joint distributions")
    joint = X.in_memory()
    return InMemory(of_blocks(by_variable(joint.packed)), joint.sizes, **joint.labels())
