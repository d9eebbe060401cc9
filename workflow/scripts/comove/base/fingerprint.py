"""A hash of the library code behind a result, so that an edit redoes only what it could change."""

import ast
import hashlib
import re
from functools import cache
from pathlib import Path

from comove.home import HOME, LIBRARY

# Parsing these alone is many times faster than parsing whole files, at every start of Snakemake.
IMPORT = re.compile(r"^ *(from comove[\w.]* import (?:\([^)]*\)|.*)|import comove.*)", re.MULTILINE)


def code_hash(source: Path) -> str:
    """A hash of a Python file and of every module of the library that it imports, at any remove."""
    found, waiting = set(), [source]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting.extend(imported_modules(path))
    digests = sorted(hashlib.sha256(path.read_bytes()).digest() for path in found)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


def code_version() -> str:
    """A hash of the whole workflow, the same in a checkout and in an installed package."""
    workflow = HOME / "workflow"
    files = {*LIBRARY.rglob("*.py"), *workflow.rglob("*.py"), *workflow.rglob("*.smk")}
    digests = sorted(hashlib.sha256(path.read_bytes()).digest() for path in files)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


@cache
def imported_modules(source: Path) -> list[Path]:
    """The modules of the library that a file names in its imports."""
    names = []
    statements = IMPORT.findall(source.read_text(encoding="utf-8"))
    for node in ast.parse("\n".join(statements)).body:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    paths = (LIBRARY.parent / (name.replace(".", "/") + ".py") for name in names)
    return [path for path in paths if path.is_relative_to(LIBRARY) and path.is_file()]
