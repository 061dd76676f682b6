"""Refuse a site with faults that Quarto lets pass: python -m reports.rendering.check SITE."""

import re
import sys
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

# What Quarto and Pandoc leave in the text where a reference, citation or expression failed.
_LEFTOVERS = re.compile(r"\?@[\w-]+|(?<!\w)@(?:fig|tbl|eq|sec)-[\w-]+|\{python\}")


class _Page(HTMLParser):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.ids: set[str] = set()
        self.links: list[str] = []
        self.loads: list[str] = []
        self.citations: list[str] = []
        self.faults: list[str] = []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name: value for name, value in attrs if value}
        if "id" in given:
            self.ids.add(given["id"])
        if address := given.get("src", given.get("href")):
            (self.links if tag == "a" else self.loads).append(address)
        if tag == "img" and "alt" not in given:
            self.faults.append("an image has no alt text")
        self.citations += given.get("data-cites", "").split()

    def handle_data(self, data: str) -> None:
        if self.cdata_elem is None:  # Outside scripts and style sheets.
            self.faults += [f"unresolved {text}" for text in _LEFTOVERS.findall(data)]


def faults(site: Path) -> list[str]:
    """Unresolved references, dead links, images without alt text, and loads from the network."""
    pages = {path.resolve(): _Page(path) for path in sorted(site.glob("reports/*.html"))}
    found = [] if pages else [f"{site} holds no page"]
    for path, page in pages.items():
        own = page.faults
        own += [f"unknown citation {key}" for key in page.citations if f"ref-{key}" not in page.ids]
        own += [f"loads {url} from the network" for url in page.loads if urlsplit(url).netloc]
        for address in page.links + page.loads:
            url = urlsplit(address)
            if url.scheme or url.netloc:
                continue
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            lost = url.fragment and target in pages and url.fragment not in pages[target].ids
            if lost or not target.exists():
                own.append(f"dead link {address}")
        found += [f"{path.name}: {fault}" for fault in own]
    return found


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python -m reports.rendering.check SITE")
    sys.exit("\n".join(faults(Path(sys.argv[1]))) or 0)
