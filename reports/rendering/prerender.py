"""Quarto runs this first: it checks the environment, then runs the studies on the terminal.

It imports only the standard library, since nothing else may be installed yet.
"""

import os
import re
import shlex
import subprocess
import sys
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2] / "pyproject.toml"
MOST_NAMED = 3


def unmet(requirements: list[str]) -> list[str]:
    """Those that are absent, or older than their lower bound."""
    found = []
    for requirement in requirements:
        name, floor = re.split(r"[^\w.-]", requirement)[0], requirement.partition(">=")[2]
        try:
            if _numbers(version(name)) < _numbers(floor):
                found.append(requirement)
        except PackageNotFoundError:
            found.append(name)
    return found


def _numbers(release: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", release)]


def advice(project_file: Path = PROJECT) -> str | None:
    """One line that says what to install, or None if this Python can build the site."""
    try:
        import tomllib
    except ModuleNotFoundError:
        return f"The site needs Python 3.11 or later; {sys.executable} is older. Try QUARTO_PYTHON."
    project = tomllib.loads(project_file.read_text(encoding="utf-8"))["project"]
    lacking = unmet(project["dependencies"] + project["optional-dependencies"]["reports"])
    if not lacking:
        return None
    names = ", ".join(lacking[:MOST_NAMED])
    if len(lacking) > MOST_NAMED:
        names += f" and {len(lacking) - MOST_NAMED} more"
    install = f'{shlex.quote(sys.executable)} -m pip install ".[reports]"'
    return f"The site needs {names}. Install what it needs with: {install}"


if __name__ == "__main__":
    if line := advice():
        sys.exit(line)
    # Rendering one page leaves it to compute only what it needs.
    if os.environ.get("QUARTO_PROJECT_RENDER_ALL"):
        sys.exit(subprocess.call([sys.executable, "-m", "analysis"]))
