"""Hashes of the library's code. A rule has one among its params, so an edit redoes its results."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from comove.home import HOME, LIBRARY

# The packages and files behind each kind of result. Those of `models` decide the draws.
SOURCES = {"data": ["base", "data", "settings/data.py", "settings/files.py"]}
SOURCES["models"] = ["base", "models", "settings/model.py", "settings/sampler.py"]
SOURCES["analyses"] = ["base", "settings", "data", "models", "analyses"]
SOURCES["report"] = [*SOURCES["analyses"], "report", "run/reporting.py"]


@cache
def code_hash(package: str) -> str:
    """A hash of a package, and of the code that it builds on."""
    places = [LIBRARY / name for name in SOURCES[package]]
    files = [path for place in places for path in (place.rglob("*") if place.is_dir() else [place])]
    return _digest(path for path in files if path.suffix in (".py", ".jinja", ".js", ".bib"))


def code_version() -> str:
    """A hash of the whole workflow, the same in a checkout and in an installed package."""
    workflow = HOME / "workflow"
    others = HOME / "envs", HOME / "resources"  # which an installed library has inside it
    library = (path for path in LIBRARY.rglob("*.py") if not any(map(path.is_relative_to, others)))
    return _digest({*library, *workflow.rglob("*.py"), *workflow.rglob("*.smk")})


def _digest(files: Iterable[Path]) -> str:
    digests = sorted(hashlib.sha256(path.read_bytes()).digest() for path in files)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]
