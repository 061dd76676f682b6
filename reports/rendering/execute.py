"""A page's Python cells and inline expressions, run and replaced by their Markdown."""

import ast
import re
from pathlib import Path
from typing import Any

import nbformat
import yaml
from nbclient import NotebookClient

from analysis.files import write_whole

ROOT = Path(__file__).resolve().parents[2]

_CODE = re.compile(
    r"^```\{python\}\n(?P<cell>.*?)^```$|`\{python\} (?P<inline>[^`]+)`", re.M | re.S
)
_SETUP = "%config InlineBackend.figure_formats = ['svg']"


def execute(page: Path, folder: Path) -> str:
    """Figures are written to `folder`, and referred to from there."""
    source = page.read_text(encoding="utf-8")
    codes = [match["inline"] or match["cell"] for match in _CODE.finditer(source)]
    notebook = nbformat.v4.new_notebook(
        cells=list(map(nbformat.v4.new_code_cell, [_SETUP, *codes]))
    )
    client = NotebookClient(
        notebook,
        kernel_name="python3",
        resources={"metadata": {"path": ROOT}},
        coalesce_streams=True,
        extra_arguments=["--log-level=ERROR"],
    )
    cells = enumerate(client.execute().cells[1:])

    def replacement(match: re.Match[str]) -> str:
        number, cell = next(cells)
        return _inline(cell) if match["inline"] else _block(cell, folder / f"{page.stem}-{number}")

    return _CODE.sub(replacement, source)


def cells_of(source: str) -> list[tuple[dict[str, Any], str]]:
    """The options and the code of each cell."""
    return [_split(match["cell"]) for match in _CODE.finditer(source) if match["cell"]]


def _split(cell: str) -> tuple[dict[str, Any], str]:
    options = yaml.safe_load("\n".join(re.findall(r"^#\| ?(.*)", cell, re.M))) or {}
    return options, re.sub(r"^#\|.*\n", "", cell, flags=re.M).strip()


def _inline(cell: Any) -> str:
    results = [output.data for output in cell.outputs if output.output_type == "execute_result"]
    if not results:
        raise RuntimeError(f"the inline expression {cell.source} has no value")
    if "text/markdown" in results[0]:
        return results[0]["text/markdown"]
    text = results[0]["text/plain"]
    return re.sub(
        r"([\\`*_\[\]<$@])", r"\\\1", ast.literal_eval(text) if text[0] in "'\"" else text
    )


def _block(cell: Any, stem: Path) -> str:
    options, code = _split(cell.source)
    shown = ""
    if options.get("code-fold"):
        shown = f'````{{.python code-fold="true"}}\n{code}\n````'
        shown = f"<details><summary>Code</summary>\n\n{shown}\n\n</details>"
    elif options.get("echo", True):
        shown = f"````python\n{code}\n````"
    result = "\n\n".join(
        _output(output, options, stem.with_name(f"{stem.name}-{number}.svg"))
        for number, output in enumerate(cell.outputs)
    )
    label = options.get("label", "")
    if caption := options.get(f"{label[:3]}-cap"):
        side = "above" if label.startswith("tbl") else "below"
        caption = f"::: caption-{side}\n@{label}: {caption}\n:::"
        parts = [caption, result] if side == "above" else [result, caption]
        result = "\n\n".join([f"::: {{#{label} .float}}", *parts, ":::"])
    return f"{shown}\n\n{result}\n"


def _output(output: Any, options: dict[str, Any], picture: Path) -> str:
    data = output.get("data", {"text/plain": output.get("text")})
    if "image/svg+xml" in data:
        write_whole(picture, data["image/svg+xml"])
        # The backslash keeps Pandoc from repeating the description as a caption.
        return f"![{options.get('fig-alt', '')}]({picture.name})\\ "
    if "text/markdown" in data or options.get("output") == "asis":
        return data.get("text/markdown", data["text/plain"])
    return f"````{{.output}}\n{data['text/plain'].rstrip()}\n````"
