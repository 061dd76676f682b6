import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
KINDS = "analysis/*.py", "reports/*/*.py", "reports/*.qmd"
PRIVATE = re.compile(r"kddclust[\w.]* import .*\b_\w|[\w)\]]\._(?!_)\w+")


def test_the_studies_and_pages_use_the_library_as_a_user_does():
    for private in ("from kddclust._errors import warn", "X[0]._packed", "from kddclust import _a"):
        assert PRIVATE.search(private)
    sources = [path for kind in KINDS for path in ROOT.glob(kind)]
    assert len(sources) > 20
    found = {path.name: PRIVATE.findall(path.read_text(encoding="utf-8")) for path in sources}
    assert not {name: uses for name, uses in found.items() if uses}
