"""A digest of all the code that a study's numbers depend on."""

import ast
import hashlib
import sys
from functools import cache
from importlib.metadata import version
from importlib.util import resolve_name
from pathlib import Path

import kddclust

NUMERICAL_PACKAGES = ("numpy", "scipy", "numba", "scikit-learn", "pot")


# Once per process: a later edit does not change the code that the process has loaded.
@cache
def code_digest(module: str) -> str:
    """Covers the library, `module`, what that imports from its own package, and the runner."""
    library = Path(kddclust.__file__).parent
    files = {path for path in library.rglob("[!.]*.*") if path.suffix in {".py", ".gz"}}
    files |= _own_imports(module) | {Path(__file__).with_name("runner.py")}
    contents = sorted(hashlib.sha256(path.read_bytes()).hexdigest() for path in files)
    versions = [version(package) for package in NUMERICAL_PACKAGES]
    return hashlib.sha256(" ".join(contents + versions).encode()).hexdigest()


def _own_imports(module: str) -> set[Path]:
    source = getattr(sys.modules[module], "__file__", None)
    if source is None:
        raise ValueError(f"a study must be defined in a file for its code to be hashed: {module}")
    top = module.partition(".")[0]
    root = Path(source).parents[module.count(".")]
    found, waiting = set(), [(module, Path(source))]
    while waiting:
        name, path = waiting.pop()
        if path not in found and path.is_file():
            found.add(path)
            for imported in _imported_names(path, name.rpartition(".")[0]):
                if imported.partition(".")[0] == top:
                    waiting.append((imported, root / f"{imported.replace('.', '/')}.py"))
    return found


def _imported_names(path: Path, package: str) -> list[str]:
    names = []
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            names += [origin, *(f"{origin}.{alias.name}" for alias in node.names)]
    return names
