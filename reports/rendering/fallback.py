"""Render the site without Quarto.

    python -m reports.rendering.fallback [--output-dir DIR] [PAGE.qmd ...]

Understands the part of Quarto's syntax that the pages use: Python cells with the options label,
fig-cap, tbl-cap, fig-alt, echo, code-fold and `output: asis`; inline expressions; references to
figures, tables and equations; citations; and callouts of the form `::: {.callout-x title="..."}`.
"""

import argparse
import html
import os
import re
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pypandoc
import typst
import yaml
from joblib import cpu_count
from nbclient.exceptions import CellExecutionError

from analysis.files import write_whole

from . import article
from .article import HERE, ROOT
from .execute import execute

_KINDS = {"fig": "Figure", "tbl": "Table", "eq": "Equation"}
_LABEL = rf"(?:{'|'.join(_KINDS)})-[\w-]*\w"
_MOST_KERNELS = 4  # Each holds about 400 MB.


def render(page: Path, site: Path, figures: Path) -> str:
    """Write the page's HTML, and give its Markdown for the PDF."""
    executed, project = execute(page, figures), article.project()
    text = article.plain_callouts(_number(executed))
    text = re.sub(r"(\]\([\w./-]+)\.qmd(?=[#)])", r"\1.html", text)
    options = [
        *("--embed-resources", "--mathml", "--toc", "--toc-depth=2"),
        f"--resource-path={figures}",
        f"--css={HERE / 'fallback.css'}",
        f"--css={ROOT / project['format']['html']['css']}",
        f"--variable=include-before:{_navigation(project, page)}",
    ]
    write_whole(site / "reports" / f"{page.stem}.html", _pandoc(text, "html5", options))
    print(f"rendered {page.name}", flush=True)
    return executed


def write_pdf(pages: dict[str, str], site: Path, figures: Path) -> None:
    """The options are those that Quarto's Typst format gets."""
    style = yaml.safe_load(article.OPTIONS.read_text(encoding="utf-8"))["format"]["typst"]
    options = [f"--lua-filter={HERE / name}" for name in style.pop("filters")]
    options.append(f"--include-before-body={HERE / style.pop('include-before-body')}")
    options.append(f"--variable=header-includes:{article.running_head()}")
    source = figures / "article.typ"
    write_whole(source, _pandoc(_number(article.assemble(pages, style)), "typst", options))
    write_whole(site / article.PDF, typst.compile(str(source), ignore_system_fonts=True))
    print(f"rendered {article.PDF.name}", flush=True)


def _pandoc(text: str, target: str, options: list[str]) -> str:
    common = [
        *("--standalone", "--citeproc", "--fail-if-warnings"),
        f"--bibliography={ROOT / article.project()['bibliography']}",
        *("--metadata=link-citations", "--metadata=lang:en"),
    ]
    return pypandoc.convert_text(text, target, format="markdown", extra_args=common + options)


def _number(text: str) -> str:
    """Resolve references. One to nothing is left for Pandoc to refuse as an unknown citation."""
    seen: Counter[str] = Counter()
    names = {}
    for label in re.findall(rf"\{{#({_LABEL})", text):
        kind = label.partition("-")[0]
        seen[kind] += 1
        mark = seen[kind] if kind == "eq" else f"R{seen[kind]}"
        names[label] = f"[{_KINDS[kind]}\N{NO-BREAK SPACE}{mark}](#{label})"
        if kind == "eq":
            numbered = rf"\qquad({mark})$$[]{{#{label}}}"
            text = re.sub(rf"\$\$\s*\{{#{label}\}}", numbered.replace("\\", r"\\"), text)
    return re.sub(rf"@({_LABEL})", lambda match: names.get(match[1], match[0]), text)


def _navigation(project: dict[str, Any], page: Path) -> str:
    links = [f"<strong>{project['website']['title']}</strong>"]
    for entry in project["website"]["navbar"]["left"]:
        address = entry["href"].removeprefix("reports/").replace(".qmd", ".html")
        current = ' aria-current="page"' if address == f"{page.stem}.html" else ""
        links.append(f'<a href="{address}"{current}>{html.escape(entry["text"])}</a>')
    return f'<nav class="pages">{" ".join(links)}</nav>'


def main() -> None:
    parser = argparse.ArgumentParser(description="Render the site without Quarto.")
    parser.add_argument("pages", nargs="*", type=Path, help="all of them, and the PDF, by default")
    default = ROOT / article.project()["project"]["output-dir"]
    parser.add_argument("--output-dir", type=Path, default=default)
    options = parser.parse_args()
    os.environ.setdefault("JUPYTER_PREFER_ENV_PATH", "1")  # This interpreter's kernel comes first.
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # The pages run side by side.
    site, pages = options.output_dir, options.pages or article.pages()
    if not options.pages:
        article.attach_results(site)
    with tempfile.TemporaryDirectory() as figures:
        with ThreadPoolExecutor(min(cpu_count(), _MOST_KERNELS)) as pool:
            jobs = {page: pool.submit(render, page, site, Path(figures)) for page in pages}
        executed, failures = {}, []
        for page, job in jobs.items():
            try:
                executed[page.stem] = job.result()
            except (CellExecutionError, RuntimeError, OSError) as error:
                failures.append(f"{page}: {error}")
        if failures:
            sys.exit("\n".join(failures))
        if not options.pages:
            write_pdf(executed, site, Path(figures))
    redirect = '<meta http-equiv="refresh" content="0; url=reports/index.html">\n'
    write_whole(site / "index.html", redirect)


if __name__ == "__main__":
    main()
