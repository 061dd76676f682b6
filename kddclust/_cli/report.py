"""One self-contained page about a clustering."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import matplotlib as mpl
import numpy as np
import seaborn as sns
from matplotlib.figure import Figure

from kddclust import __version__, plots
from kddclust._clustering.fit import Clustering
from kddclust._diagnostics.consensus import compare_kernels
from kddclust._diagnostics.matching import agree_when_matched
from kddclust._diagnostics.selection import LEVEL, Selection
from kddclust._diagnostics.stability import stability
from kddclust._diagnostics.summary import summarize
from kddclust._distributions.collection import Distributions, collection_of
from kddclust._support.files import atomic_write
from kddclust.plots._style import colours

_MOST_VARIABLES, _MOST_UNITS, _MOST_MAPS = 4, 200, 9
_RESAMPLES = 100


@dataclass(frozen=True)
class Report:
    source: str
    X: Distributions
    model: Any  # what the page explains: a cut in two if `k` is 1
    k: int
    selection: Selection
    seed: int
    notes: list[str]

    def write(self, path: Path) -> None:
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
        environment.filters |= {"number": _number, "name": _name}
        template = files(__package__).joinpath("report.html").read_text(encoding="utf-8")
        with _print_style():
            page = environment.from_string(template).render(self._contents())
        with atomic_write(path) as temporary:
            temporary.write_text(page, encoding="utf-8")

    def _contents(self) -> dict[str, Any]:
        fit = Clustering.of(self.model, self.X)
        contents = vars(self) | {
            "version": __version__,
            "level": LEVEL,
            "fit": fit,
            "sizes": fit.X.sizes,
            "key": fit.X.key,
            "standardized": fit.model is not self.model,
            "metric": getattr(fit.model, "kernel_", "2-Wasserstein"),
            "variables": self.X.variables[:_MOST_VARIABLES],
            "colours": colours(fit.n_clusters),
            "clusters": summarize(self.model, self.X).to_dict("records"),
            "shapes": self._shapes(),
            "split": len(fit.shares) > 1,
        }
        return contents | self._diagnostics(fit) if contents["split"] else contents

    def _shapes(self) -> list[str]:
        plot = partial(plots.distributions, self.model, self.X)
        rows = [
            _figure([partial(plot, kind=k, variables=[v]) for k in ("density", "cdf", "quantile")])
            for v in self.X.variables[:_MOST_VARIABLES]
        ]
        return rows + [_figure([plot], height=4.6, width=6.5)] * (len(self.X.variables) > 1)

    def _diagnostics(self, fit: Clustering) -> dict[str, Any]:
        model, X, k = self.model, self.X, len(fit.shares)
        witness = partial(plots.witness, model, X)
        witnesses = [[partial(witness, variables=[v]) for v in X.variables[:_MOST_VARIABLES]]]
        if len(X.variables) > 1:
            witnesses.append([partial(witness, j) for j in range(min(k, _MOST_MAPS))])
        maps = [partial(plot, model, X) for plot in (plots.kernel_pca, plots.silhouettes)]
        columns = ("p_value", "wcss", "silhouette")
        figures = {
            "witnesses": [_figure(row, width=6.5 if len(row) == 1 else 10) for row in witnesses],
            "maps": _figure(maps, height=4.6),
            "choice": _figure([partial(plots.choice_of_k, self.selection, c) for c in columns]),
        }
        stable = stability(model, X, n_resamples=_RESAMPLES, random_state=self.seed)
        kernels = compare_kernels(collection_of(fit.clustered), k, random_state=self.seed)
        heatmap = partial(
            sns.heatmap, kernels.agreement.rename_axis(None), vmin=0, vmax=1, annot=True, fmt=".2f"
        )
        confidence = stable.units.confidence.to_numpy()
        return figures | {
            "agreement": _figure([partial(heatmap, cmap="crest", cbar=False)], 4.4, 6.8),
            "in_consensus": agree_when_matched(fit.labels, kernels.consensus.to_numpy()),
            "jaccard": stable.clusters.jaccard.tolist(),
            "confidence": confidence,
            "units": np.argsort(confidence, kind="stable")[:_MOST_UNITS].tolist(),
            "resamples": _RESAMPLES,
        }


@contextmanager
def _print_style() -> Iterator[None]:
    # Text left as text is drawn by the browser, which has the glyphs that Matplotlib lacks.
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "kddclust", "grid.color": "0.92"}
    with sns.axes_style("whitegrid"), mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        yield


def _figure(panels: Sequence[Callable[..., Any]], height: float = 3.3, width: float = 10) -> str:
    """The panels, three to a row, as the address of an image."""
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(width, height * rows), layout="constrained")
    for number, draw in enumerate(panels, start=1):
        draw(ax=figure.add_subplot(rows, columns, number))
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()


def _number(value: float, style: str = ",.4g") -> str:
    if np.isnan(value):
        return "–"
    return format(value, ",.0f" if 1e4 <= abs(value) < 1e12 else style)


def _name(name: object) -> str:
    return " / ".join(map(str, name)) if isinstance(name, tuple) else str(name)
