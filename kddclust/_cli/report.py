"""One self-contained page about a clustering."""

from collections.abc import Iterable
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from sklearn.metrics import adjusted_rand_score

import kddclust as kd
from kddclust import __version__, plots
from kddclust._clustering.fit import Model
from kddclust._diagnostics.choice_of_k.separation import LEVEL
from kddclust._diagnostics.importance import WAYS, Importance, importance_of
from kddclust._distances.representatives import representatives
from kddclust._distributions.collection import Collection, collection_of
from kddclust._support.errors import in_words, quietly
from kddclust._support.files import atomic_write
from kddclust.plots._style import colours, marker

from .figures import image
from .outcome import Outcome

_MOST_DRAWN, _TELLING = 6, 0.4  # variables, and their least importance beside the first one's
_MOST_COMPARED, _MOST_LISTED = 300, 5000  # units
_MANY_UNITS = 1000  # beyond which there are fewer resamples
_RESAMPLES, _SURE = 100, 0.9
_GLYPHS = dict(zip("os^DvP<>pX", "●■▲◆▼✚◀▶⬟✖", strict=True))


@dataclass(frozen=True)
class Report:
    model: Model
    X: Collection
    outcome: Outcome
    is_whole: bool  # the result is one cluster, and `model` only describes how the units differ
    notes: list[str]

    def write(self, path: Path) -> None:
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
        environment.filters |= {"number": _number, "name": _name, "in_words": in_words}
        template, style = (
            files(__package__).joinpath(f"report.{ending}").read_text(encoding="utf-8")
            for ending in ("html", "css")
        )
        with quietly():  # The fit has given its warnings, and those of other kernels are not its.
            page = environment.from_string(template).render(self._contents(), style=style)
        with atomic_write(path) as temporary:
            temporary.write_text(page, encoding="utf-8")

    def _contents(self) -> dict[str, Any]:
        outcome, fit, path = self.outcome, self.outcome.fit, self.outcome.arguments.path
        summary = kd.summarize(self.model, self.X)
        contents = (
            vars(self)
            | vars(outcome)
            | {
                "source": path.resolve().name if path else "the weather example",
                "version": __version__,
                "level": LEVEL,
                "colours": colours(fit.n_clusters),
                "glyphs": [_GLYPHS[marker(j)] for j in [*range(fit.n_clusters), -1]],
                "clusters": summary.to_dict("records"),
                "digits_of": lambda v: _style([*summary[f"sd_{v}"], np.ptp(summary[f"mean_{v}"])]),
                "trimmed": np.count_nonzero(fit.labels < 0),
                "map": image(plots.kernel_pca, self.model, self.X, height=3.7),
            }
        )
        if fit.n_clusters == 1:
            return contents | {"drawn": self._curves(fit.X.variables[:_MOST_DRAWN])}
        return contents | self._variables(importance_of(fit)) | self._choice() | self._sureness()

    def _curves(self, variables: list[Any]) -> dict[Any, str]:
        """Densities, but for histograms whose bins differ: their steps would hide each other."""
        held, drawn = self.outcome.fit.X.in_memory(), {}
        for variable in variables:
            (units,) = held.packed.marginal([held.variables.index(variable)]).blocks
            is_ragged = units.highs is not None and len(set(units.highs)) > 2 * units.lengths.max()
            options: Any = {"kind": "cdf" if is_ragged else "density", "variables": [variable]}
            drawn[variable] = image(plots.distributions, self.model, self.X, **options)
        return drawn

    def _variables(self, found: Importance) -> dict[str, Any]:
        table, names = found.table.sort_values("importance", ascending=False), found.table.index
        own = table[WAYS[:3]].sum(axis=1)
        table["way"] = table[WAYS[:3]].idxmax(axis=1).where(own >= table.dependence, WAYS[3])
        least = _TELLING * table.importance.iloc[0]
        pair = names[list(np.unravel_index(found.pairs.argmax(), found.pairs.shape))].tolist()
        shows_pair = found.pairs.max() >= least and found.pairs.max() > 0
        return {
            "ways": WAYS,
            "ranked": list(table.to_dict("index").items()),
            "drawn": self._curves(own[own >= least].index.tolist()[: _MOST_DRAWN - shows_pair]),
            "pair": pair,
            "joint": shows_pair and image(plots.distributions, self.model, self.X, variables=pair),
        }

    def _choice(self) -> dict[str, Any]:
        selection, arguments = self.outcome.selection, self.outcome.arguments
        assert selection is not None
        is_tree = arguments.method == "ward"
        metric = self.outcome.fit.model.get_params().get("metric")
        clustered = collection_of(self.outcome.fit.clustered)
        return {
            "choice": [image(plots.choice_of_k, selection, c) for c in ("silhouette", "p_value")],
            "tree": is_tree and image(plots.dendrogram, clustered, metric=metric, height=3.7),
        }

    def _sureness(self) -> dict[str, Any]:
        fit, seed = self.outcome.fit, self.outcome.arguments.seed
        resamples = _RESAMPLES
        if len(fit.X) > _MANY_UNITS:
            resamples //= 5 if self.outcome.arguments.method == "ensemble" else 2
        stable = kd.stability(self.model, self.X, n_resamples=resamples, random_state=seed)
        confidence = stable.units.confidence.to_numpy()
        order, most = np.argsort(-confidence, kind="stable"), _MOST_LISTED
        if len(fit.X) > _MOST_LISTED:
            most //= fit.n_clusters
        return {
            "resamples": resamples,
            "sure": _SURE,
            "jaccard": stable.clusters.jaccard.tolist(),
            "confidence": confidence,
            "members": {j: order[fit.labels[order] == j][-most:] for j in np.unique(fit.labels)},
            "silhouettes": image(plots.silhouettes, self.model, self.X, height=3.7),
        } | self._other_kernels()

    def _other_kernels(self) -> dict[str, Any]:
        fit, arguments = self.outcome.fit, self.outcome.arguments
        units = representatives(fit.space, fit.labels, _MOST_COMPARED)[0]
        units = units[fit.labels[units] >= 0]
        held = fit.clustered.in_memory()
        X: Any = collection_of(held if len(units) == len(held) else held.take(units))
        X = kd.PooledScaler().fit_transform(X) if arguments.method == "ensemble" else X
        found = kd.compare_kernels(X, fit.n_clusters, random_state=arguments.seed).labels
        indices = {name: adjusted_rand_score(fit.labels[units], found[name]) for name in found}
        return {"kernels": indices, "compared": len(units)}


def _number(value: float, style: str = ",.4g") -> str:
    if np.isnan(value):
        return "–"
    return format(value, ",.0f" if 1e4 <= abs(value) < 1e12 else style)


def _name(name: object) -> str:
    return " / ".join(map(str, name)) if isinstance(name, tuple) else str(name)


def _style(values: Iterable[float]) -> str:
    """One format for a table, which shows three digits of the largest of these."""
    largest = max(map(abs, values)) or 1.0
    return f",.{max(2 - int(np.floor(np.log10(largest))), 0)}f" if 1e-4 < largest < 1e12 else ".3g"
