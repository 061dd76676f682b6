"""What a first run says, and that it needs no folder to write to."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import kddclust

PROGRAM = """
import numpy as np
from kddclust._routes import direct
from kddclust._routes.exact import sorted as route
from kddclust._routes.variogram import POWER, Variogram
from kddclust._distributions.packed import Packed
unit = Packed(np.array([[0.0], [4.0]]), np.full(2, 0.5), np.array([0, 2]))
g = Variogram(POWER, 0.5)
print(direct.paired(unit, unit, g), route.cross(unit, unit, g, True))
"""


def run(program=PROGRAM, folder=None, **environment):
    kept = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "-c", program],
        capture_output=True,
        text=True,
        cwd=folder,
        env=kept | {name: str(value) for name, value in environment.items()},
    )
    assert done.stdout == "[1.] [[1.]]\n", done.stderr
    return done.stderr


def test_the_first_run_says_once_that_it_compiles_and_the_second_is_silent(tmp_path):
    assert run(NUMBA_CACHE_DIR=tmp_path).count("is compiling") == 1
    assert run(NUMBA_CACHE_DIR=tmp_path) == ""


def test_a_notebook_is_not_told(tmp_path):
    notebook = "import sys, types; sys.modules['ipykernel'] = types.ModuleType('ipykernel')"
    assert run(notebook + PROGRAM, NUMBA_CACHE_DIR=tmp_path) == ""
    assert list(tmp_path.rglob("*.nbc"))


def test_it_runs_where_no_cache_can_be_written(tmp_path):
    # A file in a folder's place stops even a user whom permissions would not.
    package, unused = tmp_path / "kddclust", shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(kddclust.__file__).parent, package, ignore=unused)
    for module in package.rglob("__init__.py"):
        (module.parent / "__pycache__").touch()
    (home := tmp_path / "home").touch()
    assert "set NUMBA_CACHE_DIR" in run(folder=tmp_path, HOME=home, XDG_CACHE_HOME=home)
    assert not list(tmp_path.rglob("*.nbc"))


NAMESAKES = """
import sys
import numpy as np
from numba.extending import register_jitable
from kddclust._support.compiling import compiled

def constant(number):
    @register_jitable
    def helper(n):  # too long to be inlined, so it is called by its name
        return np.sort(np.full(n, number)).cumsum().min()

    def function(n):
        return helper(n)

    return compiled(function)

print(*[constant(int(number))(5) for number in sys.argv[1:]])
"""


def test_cached_code_is_not_mistaken_for_code_that_another_process_compiled(tmp_path):
    (script := tmp_path / "namesakes.py").write_text(NAMESAKES)
    root = Path(kddclust.__file__).parents[1]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(root)}
    for numbers in ("1", "2", "1 2"):  # each is the first function of the process that compiles it
        command = [sys.executable, script, *numbers.split()]
        done = subprocess.run(command, capture_output=True, text=True, env=environment)
        assert done.stdout == f"{numbers}\n", done.stderr
