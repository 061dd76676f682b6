"""What goes into a pickle: under a name that never moves, and with the version of its format."""

from typing import Any

from kddclust._pickles import PickledByName

from .errors import InputError

PICKLE_FORMAT = 3


class Stored(metaclass=PickledByName):
    """A class that is not public must also be listed in `kddclust._pickles`."""

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_format": PICKLE_FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if (found := state.pop("_format", 1)) > PICKLE_FORMAT:
            raise InputError(
                f"this {type(self).__name__} was saved in format {found}, and this kddclust reads "
                f"up to {PICKLE_FORMAT}; upgrade kddclust"
            )
        vars(self).update(self._from_format_1(state) if found == 1 else state)

    def _from_format_1(self, state: dict[str, Any]) -> dict[str, Any]:
        return state
