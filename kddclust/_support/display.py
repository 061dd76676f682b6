"""How results show themselves in a notebook."""

from html import escape
from typing import Any

_MOST_ROWS, _MOST_COLUMNS = 20, 20


def html(*parts: Any) -> str:
    """Paragraphs of plain text and DataFrames, one below the other. Empty text is left out."""
    blocks = []
    for part in parts:
        if not isinstance(part, str):
            table = part.to_html(
                max_rows=_MOST_ROWS, max_cols=_MOST_COLUMNS, float_format=number, na_rep=""
            )
            blocks.append(f'<div style="overflow-x: auto">{table}</div>')
        elif part:
            blocks.append(f"<p>{escape(part)}</p>")
    # The classes keep MathJax from reading a user's dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def number(value: float) -> str:
    """Four digits, and no exponent for a large amount."""
    return format(value, ",.0f" if 1e4 <= abs(value) < 1e12 else ",.4g")
