"""Render the site without Quarto: python -m reports.fallback [--output-dir DIR] [PAGE.qmd ...].

Understands the part of Quarto's syntax that the pages use: Python cells with the options label,
fig-cap, tbl-cap, fig-alt, echo, include, output and code-fold; inline expressions; references to
figures, tables and equations; citations; and callouts without a title.
"""

import argparse
import ast
import html
import os
import re
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import nbformat
import pypandoc
import yaml
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

from analysis.files import write_whole

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent

_CODE = re.compile(
    r"^```\{python\}\n(?P<cell>.*?)^```$|`\{python\} (?P<inline>[^`]+)`", re.M | re.S
)
_KINDS = {"fig": "Figure", "tbl": "Table", "eq": "Equation"}
_LABEL = rf"(?:{'|'.join(_KINDS)})-[\w-]*\w"
_SETUP = "%config InlineBackend.figure_formats = ['retina']"


def render(page: Path, site: Path, project: dict[str, Any]) -> None:
    text = _number(_execute(page.read_text(encoding="utf-8")))
    text = re.sub(r"(\]\([\w./-]+)\.qmd(?=[#)])", r"\1.html", text)
    options = [
        *("--standalone", "--embed-resources", "--mathml", "--citeproc", "--toc", "--toc-depth=2"),
        f"--bibliography={ROOT / project['bibliography']}",
        f"--css={HERE / 'fallback.css'}",
        f"--css={ROOT / project['format']['html']['css']}",
        f"--variable=include-before:{_navigation(project, page)}",
        *("--metadata=link-citations", "--metadata=lang:en", "--fail-if-warnings"),
    ]
    body = pypandoc.convert_text(text, "html5", format="markdown", extra_args=options)
    write_whole(site / "reports" / f"{page.stem}.html", body)
    print(f"rendered {page.name}", flush=True)


def _execute(source: str) -> str:
    """The page with every cell and inline expression replaced by its Markdown."""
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
    cells = iter(client.execute().cells[1:])
    return _CODE.sub(lambda match: (_inline if match["inline"] else _block)(next(cells)), source)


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


def _block(cell: Any) -> str:
    options = yaml.safe_load("\n".join(re.findall(r"^#\| ?(.*)", cell.source, re.M))) or {}
    if options.get("include") is False:
        return ""
    code = re.sub(r"^#\|.*\n", "", cell.source, flags=re.M).strip()
    shown = f"````python\n{code}\n````" if options.get("echo", True) else ""
    if shown and options.get("code-fold"):
        shown = f"<details><summary>Code</summary>\n\n{shown}\n\n</details>"
    outputs = [] if options.get("output") is False else cell.outputs
    result = "\n\n".join(_output(output, options) for output in outputs)
    label = options.get("label", "")
    if caption := options.get(f"{label[:3]}-cap"):
        caption = f"::: caption\n@{label}: {caption}\n:::"
        parts = [caption, result] if label.startswith("tbl") else [result, caption]
        result = "\n\n".join([f"::: {{#{label} .float}}", *parts, ":::"])
    return f"{shown}\n\n{result}\n"


def _output(output: Any, options: dict[str, Any]) -> str:
    data = output.get("data", {"text/plain": output.get("text")})
    if "image/png" in data:
        width = output.metadata.get("image/png", {}).get("width", "100%")
        alt = html.escape(options.get("fig-alt", options.get("fig-cap", "")))
        source = f"data:image/png;base64,{data['image/png'].strip()}"
        return f'```{{=html}}\n<img src="{source}" width="{width}" alt="{alt}">\n```'
    if "text/markdown" in data or options.get("output") == "asis":
        return data.get("text/markdown", data["text/plain"])
    return f"````{{.output}}\n{data['text/plain'].rstrip()}\n````"


def _number(text: str) -> str:
    """Resolve references. One to nothing is left for Pandoc to refuse as an unknown citation."""
    seen: Counter[str] = Counter()
    names = {}
    for label in re.findall(rf"\{{#({_LABEL})", text):
        kind = label.partition("-")[0]
        seen[kind] += 1
        mark = seen[kind] if kind == "eq" else ascii_uppercase[seen[kind] - 1]
        names[label] = f"[{_KINDS[kind]}\N{NO-BREAK SPACE}{mark}](#{label})"
        if kind == "eq":
            numbered = rf"\qquad({mark})$$[]{{#{label}}}"
            text = re.sub(rf"\$\$\s*\{{#{label}\}}", numbered.replace("\\", r"\\"), text)
    return re.sub(rf"@({_LABEL})", lambda match: names.get(match[1], match[0]), text)


def _navigation(project: dict[str, Any], page: Path) -> str:
    links = [f"<strong>{project['website']['title']}</strong>"]
    for entry in project["website"]["navbar"]["left"]:
        stem = Path(entry["href"]).stem
        current = ' aria-current="page"' * (stem == page.stem)
        links.append(f'<a href="{stem}.html"{current}>{html.escape(entry["text"])}</a>')
    return f'<nav class="pages">{" ".join(links)}</nav>'


def main() -> None:
    project = yaml.safe_load((ROOT / "_quarto.yml").read_text(encoding="utf-8"))
    parser = argparse.ArgumentParser(description="Render the site without Quarto.")
    parser.add_argument("pages", nargs="*", type=Path, default=sorted(HERE.glob("[!_]*.qmd")))
    parser.add_argument("--output-dir", type=Path, default=ROOT / project["project"]["output-dir"])
    options = parser.parse_args()
    os.environ.setdefault("JUPYTER_PREFER_ENV_PATH", "1")  # This interpreter's kernel comes first.
    site, failures = options.output_dir, []
    with ThreadPoolExecutor(2) as pool:
        jobs = {page: pool.submit(render, page, site, project) for page in options.pages}
    for page, job in jobs.items():
        try:
            job.result()
        except (CellExecutionError, RuntimeError, OSError) as error:
            failures.append(f"{page}: {error}")
    if failures:
        sys.exit("\n".join(failures))
    write_whole(
        site / "index.html", '<meta http-equiv="refresh" content="0; url=reports/index.html">\n'
    )


if __name__ == "__main__":
    main()
