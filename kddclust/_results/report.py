"""One self-contained page about a clustering."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from sklearn.metrics import adjusted_rand_score

from kddclust import plots
from kddclust._diagnostics.choice_of_k.selection import finer_of
from kddclust._diagnostics.choice_of_k.separation import LEVEL
from kddclust._diagnostics.consensus import compare_kernels
from kddclust._diagnostics.importance import WAYS
from kddclust._diagnostics.stability import SURE, stability
from kddclust._diagnostics.summary import summarize
from kddclust._distances.bootstrap import thin
from kddclust._distances.scaling import PooledScaler
from kddclust._distributions.collection import collection_of
from kddclust._support.display import digits_for, number
from kddclust._support.errors import InputError, in_words, quietly
from kddclust._support.files import atomic_write
from kddclust._support.parallel import one_blas_thread
from kddclust.plots._shapes import caption, one_variable
from kddclust.plots._style import colours, marker
from kddclust.plots._variable import Variable

from . import wording
from .analysis import Analysis
from .figures import draw_variables, image, variables_to_draw

_MOST_DRAWN = 6  # variables
_MOST_COMPARED, _MOST_LISTED = 300, 5000  # units
_MANY_UNITS = 1000  # beyond which there are fewer resamples
# Atoms in all for the other kernels, each of which then takes about half a second: on a lattice in
# up to two variables, and by pairs in more.
_COMPARED_ATOMS_ON_A_LATTICE, _COMPARED_ATOMS = 150_000, 20_000
_DISSOLVED = 0.6  # a Jaccard index; about what the halves of one plain group have
_GLYPHS = dict(zip("os^DvP<>pX", "●■▲◆▼✚◀▶⬟✖", strict=True))


def write_report(analysis: Analysis, path: str | os.PathLike[str], source: str = "") -> None:
    """`source` names the data in the title."""
    analysis.fit.X.in_memory()
    target = os.path.expanduser(path)
    if os.path.isdir(target) or not os.path.isdir(os.path.dirname(os.path.abspath(target))):
        raise InputError(f"cannot write {path}: it must be a file in a folder that exists")
    folder = PackageLoader(__package__, ".")
    environment = Environment(loader=folder, autoescape=True, undefined=StrictUndefined)
    environment.filters |= {"number": _number, "name": _name, "in_words": in_words}
    with quietly(), one_blas_thread():  # The fit has given its warnings.
        page = environment.get_template("report.html").render(_contents(analysis), source=source)
    with atomic_write(target) as temporary:
        temporary.write_text(page, encoding="utf-8")


def _contents(result: Analysis) -> dict[str, Any]:
    # With one cluster there is nothing to explain, so the page shows the suggested ones.
    shown, selection = result, result.selection
    if result.fit.n_clusters == 1 < selection.suggested_k:
        shown = replace(result, asked=None)
        vars(shown)["selection"] = selection
    fit, summary = shown.fit, summarize(shown.model, shown.X)
    contents = {
        "result": result,
        "shown": shown,
        "fit": fit,
        "selection": selection,
        "finer": finer_of(selection),
        "wording": wording,
        "level": LEVEL,
        "colours": colours(fit.n_clusters),
        "glyphs": [_GLYPHS[marker(j)] for j in [*range(fit.n_clusters), -1]],
        "clusters": summary.to_dict("records"),
        "digits_of": lambda v: digits_for(
            max(*summary[f"sd_{v}"], np.ptp(summary[f"mean_{v}"])), 3
        ),
        "trimmed": fit.n_trimmed,
        "map": image(plots.kernel_pca, shown.model, shown.X, height=3.9),
        "drawn": [_drawn(shown, variables) for variables in variables_to_draw(shown, _MOST_DRAWN)],
    }
    if fit.n_clusters == 1:
        return contents
    ranked = shown.importance.table.sort_values("importance", ascending=False, kind="stable")
    contents |= {"ways": WAYS[:3], "ranked": list(ranked.to_dict("index").items())}
    contents["choice"] = [image(plots.choice_of_k, selection, c) for c in ("silhouette", "p_value")]
    contents["tree"] = None
    if shown.method == "ward":
        contents["tree"] = image(plots.dendrogram, shown.scaled, metric=shown.metric)
    return contents | _sureness(shown) | _other_kernels(shown)


def _drawn(analysis: Analysis, variables: list[Any]) -> tuple[list[Any], str, str]:
    """A plot of two variables has its key in the picture."""
    if len(variables) == 2:
        return variables, image(draw_variables, analysis, variables), ""
    fit = analysis.fit
    x = Variable(fit, fit.X.variables.index(*variables), allow_log=True)
    return variables, image(one_variable, fit, x, "density"), caption(fit, x)


def _sureness(analysis: Analysis) -> dict[str, Any]:
    fit, seed = analysis.fit, analysis.seed
    if len(fit.X) <= _MANY_UNITS:
        resamples, stable = 100, analysis.stability
    else:
        resamples = 20 if analysis.metric == "ensemble" else 50
        stable = stability(analysis.model, analysis.X, n_resamples=resamples, random_state=seed)
    confidence = stable.units.confidence.to_numpy()
    order = np.argsort(-confidence, kind="stable")
    most = _MOST_LISTED if len(fit.X) <= _MOST_LISTED else _MOST_LISTED // fit.n_clusters
    return {
        "resamples": resamples,
        "sure": SURE,
        "jaccard": stable.clusters.jaccard.tolist(),
        "dissolving": np.flatnonzero(stable.clusters.jaccard < _DISSOLVED).tolist(),
        "confidence": confidence,
        "observations": [f"{size:,.0f}" if size < np.inf else "" for size in fit.X.sizes],
        "members": {j: order[fit.labels[order] == j][-most:] for j in np.unique(fit.labels)},
        "silhouettes": image(plots.silhouettes, analysis.model, analysis.X, height=3.7),
    }


def _other_kernels(analysis: Analysis) -> dict[str, Any]:
    fit, seed = analysis.fit, analysis.seed
    units = fit.representatives(_MOST_COMPARED)[0]
    units = units[fit.labels[units] >= 0]
    compared = fit.clustered.in_memory().take(units)
    has_lattice = compared.packed.blocks[0].dimension <= 2
    most_atoms = (_COMPARED_ATOMS_ON_A_LATTICE if has_lattice else _COMPARED_ATOMS) // len(units)
    is_thinned = max(block.lengths.max() for block in compared.packed.blocks) > most_atoms
    X: Any = collection_of(thin(compared, most_atoms, np.random.default_rng(seed)))
    if analysis.metric == "ensemble":
        X = PooledScaler().fit_transform(X)
    found = compare_kernels(X, fit.n_clusters, random_state=seed).labels
    indices = {name: adjusted_rand_score(fit.labels[units], found[name]) for name in found}
    thinned_to = most_atoms if is_thinned else None
    return {"kernels": indices, "compared": len(units), "thinned_to": thinned_to}


def _number(value: float, style: str | None = None) -> str:
    if np.isnan(value):
        return "–"
    return format(value, style) if style and abs(value) < 1e4 else number(value)


def _name(name: object) -> str:
    return " / ".join(map(str, name)) if isinstance(name, tuple) else str(name)
