"""What a reader takes away: the pages as one PDF, and the results as CSV.

Quarto runs this module last. It sets the pages that it has just executed in its Typst format, so no
cell runs twice.
"""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import yaml

from analysis import results
from analysis.files import write_whole
from analysis.runner import run, summarise
from analysis.settings import departure

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
OPTIONS = HERE / "article.yml"
PDF = Path("reports", "replication.pdf")


def project() -> dict[str, Any]:
    return yaml.safe_load((ROOT / "_quarto.yml").read_text(encoding="utf-8"))


def pages() -> list[Path]:
    """In the order of the navigation bar."""
    addresses = [entry["href"] for entry in project()["website"]["navbar"]["left"]]
    return [ROOT / address for address in addresses if address.endswith(".qmd")]


def attach_results(site: Path) -> None:
    """This build's own summaries and versions, for the pages to link to."""
    folder = site / "reports" / "results"
    for study in results.all_studies():
        write_whole(folder / results.destination(study).name, results.as_csv(summarise(run(study))))
    write_whole(folder / "versions.txt", results.versions())


def plain_callouts(text: str) -> str:
    """Quarto's callouts as divs of the class `notice`, which begin with their title.

    Pandoc knows no callouts, and Quarto would download a package of icons to set them in Typst.
    """
    opening = r'^::: \{\.callout-\w+ title="(.*)"\}\n'
    return re.sub(opening, r"::: notice\n**\1.**\n", text, flags=re.M)


def assemble(executed: dict[str, str], options: dict[str, Any]) -> str:
    """One document from the pages' Markdown. The first page gives it its title."""
    heading: dict[str, str] = {}
    chapters = []
    for name, text in executed.items():
        front, body = re.split(r"^---\n", text, maxsplit=2, flags=re.M)[1:]
        titles = {key: yaml.safe_load(front).get(key, "") for key in ("title", "subtitle")}
        body = plain_callouts(body)
        body = re.sub(r"^## References\n.*?\{#refs\}\n:::\n", "", body, flags=re.M | re.S)
        body = re.sub(r"\]\([\w-]+\.qmd#", "](#", body)
        body = re.sub(r"\]\(([\w-]+)\.qmd\)", r"](#page-\1)", body)
        if heading:
            chapters.append(f"# {titles['title']} {{#page-{name}}}\n\n{body}")
        else:
            heading = titles
            chapters.append(f"[]{{#page-{name}}}\n\n{body}")
    chapters.append(
        "# References\n\nOther articles are cited through the paper.\n\n::: {#refs}\n:::"
    )
    return "\n\n".join([f"---\n{yaml.safe_dump(heading | options)}---", *chapters])


def running_head() -> str:
    """Typst code that marks every page of any run but the reference one."""
    label = departure()
    head = f"[*Not the reference run:* {label}]" if label else "none"
    return f"#set page(header: {head})"


def with_quarto(site: Path) -> None:
    quarto = shutil.which("quarto", path=os.environ.get("QUARTO_BIN_PATH")) or "quarto"
    kept = {page.stem: page.with_suffix(".html.md") for page in pages()}
    options = yaml.safe_load(OPTIONS.read_text(encoding="utf-8"))
    options["bibliography"] = Path(project()["bibliography"]).name
    options["include-in-header"] = {"text": running_head()}
    # Outside the project, whose format is HTML.
    with tempfile.TemporaryDirectory() as name:
        folder, style = Path(name), options["format"]["typst"]
        for file in (*style["filters"], style["include-before-body"], options["bibliography"]):
            shutil.copy(HERE / file, folder)
        for figures in (site / "reports").glob("*_files"):
            shutil.copytree(figures, folder / figures.name)
        executed = {stem: path.read_text(encoding="utf-8") for stem, path in kept.items()}
        write_whole(folder / "article.md", assemble(executed, options))
        subprocess.run([quarto, "render", "article.md"], cwd=folder, check=True)
        write_whole(site / PDF, (folder / "article.pdf").read_bytes())
    for path in kept.values():
        path.unlink()
    for figures in ROOT.glob("reports/*_files"):  # Quarto keeps these along with the Markdown.
        shutil.rmtree(figures)


if __name__ == "__main__":
    output = Path(os.environ["QUARTO_PROJECT_OUTPUT_DIR"])
    attach_results(output)
    with_quarto(output)
