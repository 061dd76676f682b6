"""Public names belong to their package, where pytest's own search for examples does not look."""

import doctest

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
