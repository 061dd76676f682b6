"""What every estimator shares: the kinds of input, a check on new data, and pickling."""

from typing import Any

from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from ._collection import Distributions, as_distributions
from ._errors import InputError
from ._partitioned import Partitioned

Source = Distributions | Partitioned

PICKLE_FORMAT = 1


def as_source(X: Any) -> Source:
    return X if isinstance(X, Partitioned) else as_distributions(X)


class Fitted(BaseEstimator):
    def _remember(self, X: Source) -> None:
        self.variables_ = X.variables
        self._named_variables = X._named_variables

    def _like_training(self, X: Any) -> Source:
        check_is_fitted(self)
        source = as_source(X)
        named = source._named_variables and self._named_variables
        if len(source.variables) != len(self.variables_) or (
            named and source.variables != self.variables_
        ):
            raise InputError(
                f"X has dimension {len(source.variables)} (variables {source.variables}), but the "
                f"model was fitted on dimension {len(self.variables_)} ({self.variables_})"
            )
        return source

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_format": PICKLE_FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (found := state.pop("_format")) > PICKLE_FORMAT:
            raise InputError(
                f"this model was saved in format {found}, and this kddclust reads up to "
                f"{PICKLE_FORMAT}; upgrade kddclust"
            )
        self.__dict__.update(state)
