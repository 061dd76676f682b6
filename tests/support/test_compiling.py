"""What a first run says, and that it needs no folder to write to."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import kddclust

PROGRAM = """
import numpy as np
from kddclust._routes import sorted as route
from kddclust._distributions.packed import Packed
unit = Packed(np.array([[0.0], [4.0]]), np.full(2, 0.5), np.array([0, 2]))
print(route.own(unit, (2, 0.5)), route.cross(unit, unit, (2, 0.5), True))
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
