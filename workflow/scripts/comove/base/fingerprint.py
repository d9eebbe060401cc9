"""A hash of the library code behind a result, so that an edit redoes only what it could change."""

import ast
import hashlib
import re
from functools import cache
from pathlib import Path

from comove.home import HOME, LIBRARY

FOR_TYPES = re.compile(r"^if TYPE_CHECKING:.*\n( +.*\n)+", re.MULTILINE)
# Parsing these alone is many times faster than parsing whole files.
IMPORT = re.compile(r"^ *(from comove[\w.]* import (?:\([^)]*\)|.*)|import comove.*)", re.MULTILINE)


def code_hash(*sources: Path, without: str | None = None) -> str:
    """A hash of Python files and of every module of the library that they import, at any remove.

    `without` names a package that cannot change the result.
    """
    found, waiting = set(), list(sources)
    while waiting:
        path = waiting.pop()
        if path not in found and not (without and path.is_relative_to(LIBRARY / without)):
            found.add(path)
            waiting.extend(imported_modules(path))
    return _digest(found)


def source_of(module: str) -> Path:
    return LIBRARY.parent / (module.replace(".", "/") + ".py")


def code_files() -> set[Path]:
    workflow = HOME / "workflow"
    others = HOME / "envs", HOME / "resources"  # which an installed library has inside it
    library = (path for path in LIBRARY.rglob("*.py") if not any(map(path.is_relative_to, others)))
    return {*library, *workflow.rglob("*.py"), *workflow.rglob("*.smk")}


def code_version() -> str:
    """A hash of the whole workflow, the same in a checkout and in an installed package."""
    return _digest(code_files())


def _digest(files: set[Path]) -> str:
    digests = sorted(hashlib.sha256(path.read_bytes()).digest() for path in files)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


@cache
def imported_modules(source: Path) -> list[Path]:
    """The modules of the library that a file names in its imports."""
    names = []
    statements = IMPORT.findall(FOR_TYPES.sub("", source.read_text(encoding="utf-8")))
    for node in ast.parse("\n".join(statements)).body:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    return [path for path in map(source_of, names) if path.is_file()]
