"""Source code for a page, cut from the module that the studies run."""

import ast
import inspect
from importlib import import_module
from importlib.util import resolve_name
from types import ModuleType

from IPython.display import Markdown


def listing(module: str, *names: str) -> Markdown:
    return Markdown(f"````python\n{excerpt(import_module(module), *names)}\n````")


def excerpt(module: ModuleType, *names: str) -> str:
    """These top-level definitions as they stand, under the imports that let them run alone."""
    source = inspect.getsource(module)
    body, lines = ast.parse(source).body, source.splitlines()
    defined = {name: node for node in body for name in _names_bound_by(node)}
    shown = sorted((defined[name] for name in names), key=lambda node: node.lineno)
    used = {part.id for node in shown for part in ast.walk(node) if isinstance(part, ast.Name)}

    imports = []
    for node in body:
        if isinstance(node, ast.Import | ast.ImportFrom):
            node.names = [alias for alias in node.names if (alias.asname or alias.name) in used]
            if isinstance(node, ast.ImportFrom):
                origin = "." * node.level + (node.module or "")
                node.module, node.level = resolve_name(origin, module.__package__), 0
            imports += [ast.unparse(node)] if node.names else []
    if others := sorted(used & defined.keys() - set(names)):
        imports.append(f"from {module.__name__} import {', '.join(others)}")

    text, last = "\n".join(imports), None
    for node in shown:
        both_constants = isinstance(node, ast.Assign) and isinstance(last, ast.Assign)
        first = min(part.lineno for part in [node, *getattr(node, "decorator_list", [])])
        text += "\n" * (1 if both_constants else 2) + "\n".join(lines[first - 1 : node.end_lineno])
        last = node
    return text.strip()


def _names_bound_by(node: ast.stmt) -> list[str]:
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return [node.name]
    if isinstance(node, ast.Assign | ast.AnnAssign):
        stored = (part for part in ast.walk(node) if isinstance(part, ast.Name))
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        return [part.id for part in stored if part in targets]
    return []
