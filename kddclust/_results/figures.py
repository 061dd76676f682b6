"""The result's own figure, and the report's figures as images inside the page."""

import base64
import io
import threading
import warnings
from collections.abc import Callable, Hashable
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kddclust import plots
from kddclust._distributions.units import InMemory

from .analysis import Analysis
from .differences import above_chance

# Text left as text is drawn by the browser, which has the glyphs that Matplotlib lacks.
_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "kddclust", "grid.color": "0.92"}
_WIDTH = 4.4  # inches, so that the text can still be read on a phone
_MOST_PANELS = 3  # beside the map
# Matplotlib's settings and the filters of its warnings belong to the process. Two threads that
# changed and restored them at once could leave them changed.
_DRAWING = threading.Lock()


class Overview(Figure):
    def _repr_html_(self) -> Any:
        """A notebook that shows the returned figure must not show it again when the cell ends."""
        if "inline" in mpl.get_backend():
            plt.close(self)
        return super()._repr_html_()


def overview(analysis: Analysis) -> Figure:
    is_in_memory = isinstance(analysis.fit.X, InMemory)
    shown = variables_to_draw(analysis, _MOST_PANELS) if is_in_memory else []
    mosaic = ["m", "ma", "mm;ab", "ma;bc"][len(shown)]  # at most two across, to stay legible
    size = (2 * _WIDTH + 1 if shown else _WIDTH + 1, 7 if len(shown) > 1 else 3.8)
    figure = plt.figure(figsize=size, layout="constrained", FigureClass=Overview)
    first, *others = figure.subplot_mosaic(mosaic).values()
    plots.kernel_pca(analysis.model, analysis.X, ax=first)
    for ax, variables in zip(others, shown, strict=True):
        draw_variables(analysis, variables, ax=ax)
    top_right = first if mosaic in ("m", "mm;ab") else others[0]
    for ax in figure.axes:
        if ax is not top_right and (legend := ax.get_legend()):
            legend.remove()
    return figure


def variables_to_draw(analysis: Analysis, most: int) -> list[list[Hashable]]:
    """The telling ones; or, with nothing to tell, the first."""
    told = above_chance(analysis.importance) if analysis.fit.n_clusters > 1 else []
    return (told or [[name] for name in analysis.fit.X.variables])[:most]


def draw_variables(analysis: Analysis, variables: list[Hashable], *, ax: Axes) -> Axes:
    kind: Any = "density" if len(variables) == 1 else "contour"
    return plots.distributions(analysis.model, analysis.X, kind=kind, variables=variables, ax=ax)


def image(draw: Callable[..., Any], *arguments: Any, height: float = 3.2, **options: Any) -> str:
    """The address of an image of what `draw` puts on `ax`. The page draws the legend."""
    with (
        _DRAWING,
        sns.axes_style("whitegrid"),
        mpl.rc_context(_SETTINGS),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        figure, file = Figure(figsize=(_WIDTH, height), layout="constrained"), io.BytesIO()
        ax = figure.add_subplot()
        draw(*arguments, ax=ax, **options)
        if legend := ax.get_legend():
            legend.remove()
        figure.savefig(file, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(file.getvalue()).decode()
