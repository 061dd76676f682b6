"""Public names belong to their package, where pytest's own search for examples does not look."""

import doctest
import inspect
import re
from typing import Any

import matplotlib.pyplot as plt
import pytest

import kddclust as kd

PUBLIC = {
    f"{module.__name__}.{name}": item
    for module in (kd, kd.plots, kd.datasets)
    for name in module.__all__
    if callable(item := getattr(module, name)) and not name.startswith("Kddclust")
} | {"Kernel.embed": kd.EnergyKernel.embed}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run_as_shown(name):
    examples = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, None)
    assert doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples).failed == 0
    plt.close("all")


@pytest.mark.parametrize("name", PUBLIC)
def test_every_parameter_is_typed_and_explained(name):
    item = PUBLIC[name]
    text = inspect.getdoc(item)
    headings = re.findall(r"^([\w, ]+?)(?: :.*)?$", text.partition("Parameters\n")[2], re.M)
    explained = {word for heading in headings for word in heading.split(", ")}
    for parameter in inspect.signature(item).parameters.values():
        assert parameter.name in explained | {"self"}
        if parameter.name in ("X", "model"):
            assert parameter.annotation not in (Any, parameter.empty)
    assert ">>> import kddclust as kd" in text
    assert inspect.isclass(item) or "\nReturns\n" in text
