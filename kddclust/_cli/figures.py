"""The report's figures, as images inside the page. The page draws their legends."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib as mpl
import seaborn as sns
from matplotlib.figure import Figure

# Text left as text is drawn by the browser, which has the glyphs that Matplotlib lacks.
_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "kddclust", "grid.color": "0.92"}
_WIDTH = 4.4  # inches, so that the text can still be read on a phone


def image(draw: Callable[..., Any], *arguments: Any, height: float = 2.9, **options: Any) -> str:
    """The address of an image of what `draw` puts on `ax`."""
    with sns.axes_style("whitegrid"), mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        figure, file = Figure(figsize=(_WIDTH, height), layout="constrained"), io.BytesIO()
        if legend := draw(*arguments, ax=figure.add_subplot(), **options).get_legend():
            legend.remove()
        figure.savefig(file, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(file.getvalue()).decode()
