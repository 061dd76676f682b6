"""Pin a release: `python record.py FOLDER`, with that release installed.

It stores one pickle of every public kind of object, what each then answers, and every signature.
Use the lowest supported versions of the dependencies, since newer ones open their pickles.
"""

import inspect
import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

import kddclust as kd

COLUMNS = {"by": ["site", "unit"], "values": ["x", "y"]}


def table():
    rng, unit = np.random.default_rng(0), np.repeat(np.arange(8), 6)
    x, y = rng.normal(5 * (unit // 4), size=(2, len(unit)))
    return pd.DataFrame({"site": np.where(unit % 2, "a", "b"), "unit": unit, "x": x, "y": y})


def in_memory():
    rng = np.random.default_rng(0)
    X = kd.from_frame(table(), **COLUMNS)
    shifts = np.array([0, 0, 9, 9])[:, None]
    line, grid = rng.normal(size=(4, 250)) + shifts, rng.integers(0, 9, (4, 600)) + shifts
    kinds = {
        "empirical": kd.Empirical([1, 2, 4], counts=[2, 1, 3]),
        "discrete": kd.Discrete([9, 12], [0.7, 0.3]),
        "histogram": kd.UniformMixture.from_histogram([8, 10, 14], [0.6, 0.4]),
    }
    mixed = kd.Distributions(kinds, variables=["dose"], classes=["a", "b", "b"])
    seeded = {"random_state": 0}
    models = {
        "direct": kd.KernelKMeans(2, kernel=kd.GaussianKernel(), **seeded).fit(X),
        "sorted": kd.KernelKMeans(2, **seeded).fit(line),
        "lattice": kd.KernelKMeans(2, kernel=kd.ModifiedGaussianKernel(), **seeded).fit(grid),
        "closed form": kd.KernelKMeans(2, **seeded).fit(mixed, sample_weight=[1, 2, 3]),
        "embedding": kd.KernelKMeans(2, n_components=4, **seeded).fit(X),
        "quantiles": kd.WassersteinKMeans(2, **seeded).fit(X),
        "transport": kd.WassersteinKMeans(2, multivariate="joint", **seeded).fit(X),
    }
    assert [model.route_ for model in models.values()] == list(models)
    pearson = kd.Pearson(1, 2, 0.5, 4)
    pearson.ppf(0.5)  # fills in what it caches, as cluster_centers_ does
    assert models["direct"].cluster_centers_
    try:
        kd.Empirical([])
    except kd.KddclustError as raised:
        error = raised.with_traceback(None)
    return {
        **{f"model {route}": model for route, model in models.items()},
        "model unfitted": kd.KernelKMeans(3, kernel=kd.LaplaceKernel(2)),
        "pipeline": make_pipeline(kd.PooledScaler(), kd.KernelKMeans(2, **seeded)).fit(X),
        "scaler": kd.PooledScaler().fit(X),
        "embedding": kd.KernelMeanEmbedding(n_components=3, **seeded).fit(X),
        "collection keyed": X,
        "collection mixed": mixed,
        **kinds,
        "kernel energy": kd.EnergyKernel(0.25),
        "kernel gaussian": kd.GaussianKernel(),
        "kernel laplace": kd.LaplaceKernel(2),
        "kernel modified": kd.ModifiedGaussianKernel(3),
        "pearson": pearson,
        "copula": kd.GaussianCopula([kd.Pearson(0, 1, 0, 3), kd.Pearson(1, 2, 0.5, 4)], 0.5),
        "selection": kd.select_k(X, range(1, 4), **seeded),
        "comparison": kd.compare_kernels(X, 2, **seeded),
        "stability": kd.stability(models["direct"], X, n_resamples=5, **seeded),
        "error": error,
        "function": kd.silhouette,
    }


def since_format_2():
    """The kinds that the first release did not have."""
    rng, seeded = np.random.default_rng(0), {"random_state": 0}
    X = kd.from_frame(table(), **COLUMNS)
    many = rng.integers(0, 4, (4001, 3)) + 6 * (np.arange(4001) % 2)[:, None]
    bins = [kd.UniformMixture.from_histogram([0, 1, 3], [1, mass]) for mass in (1, 2, 8, 9)]
    apart = [kd.Marginals({"rain": each, "wind": [i, i + 2, 7]}) for i, each in enumerate(bins)]
    models = {
        "ensemble": kd.EnsembleKMeans(2, **seeded).fit(X),
        "ensemble marginals": kd.EnsembleKMeans(2, **seeded).fit(apart),
        "ensemble embedded": kd.EnsembleKMeans(2, **seeded).fit(many),
        "fuzzy": kd.FuzzyKMeans(2, **seeded).fit(X),
        "fuzzy quantiles": kd.FuzzyKMeans(2, metric="wasserstein", m=1.5, **seeded).fit(X),
        "trimmed": kd.KernelKMeans(2, trim=0.2, **seeded).fit(X),
        "marginals": kd.KernelKMeans(2, **seeded).fit(apart),
        "marginals embedded": kd.KernelKMeans(2, n_components=3, **seeded).fit(apart),
        "marginals quantiles": kd.WassersteinKMeans(2, **seeded).fit(apart),
    }
    assert models["ensemble embedded"].route_ == "embedding"
    return {
        **{f"model {name}": model for name, model in models.items()},
        "marginals": apart[0],
        "collection marginals": kd.Distributions(apart),
        "test": kd.permutation_test(X, [0, 1] * 4, n_permutations=19, **seeded),
        "warning": kd.KddclustWarning("a warning"),
    }


def streamed(folder):
    """These hold Dask's graphs and a path, so they open only where they were made."""
    import dask.dataframe as dd

    table().to_parquet(path := Path(folder, "table.parquet"))
    from_dask = kd.from_frame(dd.from_pandas(table(), npartitions=3), **COLUMNS)
    from_file = kd.read_table(path, **COLUMNS, stream=True)
    pipeline = make_pipeline(kd.PooledScaler(), kd.KernelKMeans(2, random_state=0))
    return {"dask": from_dask, "parquet": from_file, "pipeline": pipeline.fit(from_file)}


_ATTRIBUTES = """
    labels_ inertia_ n_iter_ route_ variables_ kernel_ embedding_ error_ cluster_centers_ mean_
    scale_ n_clusters kernel estimator multivariate rtol n_components sigma alpha names variables
    classes index points weights lows highs corr marginals best_k table labels agreement consensus
    clusters units args __name__ memberships_ m metric trim suggested_k statistic p_value
    distributions
""".split()  # noqa: SIM905


def answers(item):
    """All that a user can see of an object, as JSON data."""
    if item is None or isinstance(item, str | int | float):
        return item
    if isinstance(item, pd.DataFrame | pd.Series):
        frame = pd.DataFrame(item).reset_index()
        return {str(name): answers(frame[name].tolist()) for name in frame}
    if isinstance(item, pd.Index):
        return answers([list(item.names), item.tolist()])
    if isinstance(item, np.ndarray | np.generic):
        return item.tolist()
    if isinstance(item, list | tuple):
        return [answers(each) for each in item]
    seen = {"type": type(item).__name__}
    seen |= {name: answers(getattr(item, name)) for name in _ATTRIBUTES if hasattr(item, name)}
    if hasattr(item, "steps"):
        seen["steps"] = answers([step for _, step in item.steps])
    if variables := getattr(item[0] if hasattr(item, "steps") else item, "variables_", None):
        new = np.arange(6.0 * len(variables)).reshape(2, 3, -1)
        seen["transform"] = answers(item.transform(new))
    if isinstance(item, kd.Distributions):
        seen["members"] = answers(list(item))
    if hasattr(item, "partitions"):
        seen["spreads"] = answers(kd.PooledScaler().fit(item).scale_)
        seen["clustered"] = answers(kd.KernelKMeans(2, random_state=0).fit_predict(item))
    if isinstance(item, kd.Empirical | kd.Discrete | kd.UniformMixture):
        seen["noise"] = kd.mmd2(item, item, kd.EnergyKernel())
    if hasattr(item, "rvs"):
        seen["draws"] = answers(item.rvs(3, random_state=np.random.RandomState(0)))
    return seen


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def signatures():
    """Of each public function and class, and of the methods that this project wrote."""
    found = {}
    for prefix, module in {"": kd, "plots.": kd.plots, "datasets.": kd.datasets}.items():
        for name in module.__all__:
            item = getattr(module, name)
            if callable(item) and not (inspect.isclass(item) and issubclass(item, Exception)):
                found[prefix + name] = parameters(item)
            for method, function in inspect.getmembers(item) if inspect.isclass(item) else ():
                ours = (getattr(function, "__module__", None) or "").startswith("kddclust")
                if ours and callable(function) and not method.startswith("_"):
                    found[f"{name}.{method}"] = parameters(function)
    return found


def store(objects, folder):
    for name, item in objects.items():
        Path(folder, f"{name.replace(' ', '-')}.pickle").write_bytes(pickle.dumps(item))
    seen = {name.replace(" ", "-"): answers(item) for name, item in objects.items()}
    _write(seen, Path(folder, "answers.json"))


def _write(entries, path):
    lines = [f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    store(in_memory() | since_format_2(), sys.argv[1])
    _write(signatures(), Path(sys.argv[1], "signatures.json"))
