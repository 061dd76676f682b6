"""The `kddclust` command. Nothing heavy is imported until the arguments are known to be good."""

import gc
import os
import sys
import warnings
from collections.abc import Sequence

from kddclust._support.errors import KddclustError, KddclustWarning

from .arguments import parse


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse(argv)
    notes: list[str] = []

    def note(message: object, *_where: object) -> None:
        if str(message) not in notes:
            notes.append(str(message))
            print(f"kddclust: warning: {message}", file=sys.stderr)

    try:
        # Hunting for garbage among the imported modules would take a fifth of a short run.
        gc.disable()
        try:
            from .cluster import run
        finally:
            gc.freeze()
            gc.enable()

        with warnings.catch_warnings(action="always", category=KddclustWarning):
            warnings.showwarning = note  # type: ignore[assignment]
            run(arguments, notes)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit flushes again
        return 141
    except KeyboardInterrupt:
        return 130
    except (KddclustError, OSError, MemoryError) as error:
        print(f"kddclust: error: {str(error) or 'out of memory'}", file=sys.stderr)
        return 1
    return 0
