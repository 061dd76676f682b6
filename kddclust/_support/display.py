"""How results show themselves in a notebook."""

import math
from html import escape
from textwrap import fill
from typing import Any

_MOST_ROWS, _MOST_COLUMNS = 20, 20


class Displayed:
    """A result that prints, and shows in a notebook, as the same paragraphs and tables."""

    def _parts(self) -> list[Any]:
        raise NotImplementedError

    def __str__(self) -> str:
        blocks = []
        for part in filter(len, self._parts()):
            if isinstance(part, str):
                blocks.append(fill(part, 88))
            else:
                table = part.to_string(float_format=number, na_rep="")
                blocks.append("\n".join(map(str.rstrip, table.split("\n"))))
        return "\n\n".join(blocks)

    def _repr_html_(self) -> str:
        return html(*self._parts())


def html(*parts: Any) -> str:
    """Paragraphs of plain text and DataFrames, one below the other. Empty ones are left out."""
    blocks = []
    for part in filter(len, parts):
        if isinstance(part, str):
            blocks.append(f"<p>{escape(part)}</p>")
        else:
            table = part.to_html(
                max_rows=_MOST_ROWS, max_cols=_MOST_COLUMNS, float_format=number, na_rep=""
            )
            blocks.append(f'<div style="overflow-x: auto">{table}</div>')
    # The classes keep MathJax from reading a user's dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def number(value: float) -> str:
    """Four digits, and no exponent for a large amount."""
    return format(value, ",.0f" if 1e4 <= abs(value) < 1e12 else ",.4g")


def digits_for(size: float, digits: int) -> str:
    """A format that shows this many digits of a number of this size, and the same of others."""
    if not 1e-6 < size < 1e12:
        return f"z.{digits + 2}g"
    return f"z,.{max(digits - 1 - math.floor(math.log10(size)), 0)}f"
