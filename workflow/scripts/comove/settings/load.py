"""Reading settings from YAML, with errors that name the file and the key."""

import re
from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from comove.base.errors import ComoveError, suggest
from comove.settings.analysis import Benchmark
from comove.settings.base import refuse_unknown
from comove.settings.files import Source
from comove.settings.study import Study

Schema = TypeVar("Schema", bound=BaseModel)
# Pydantic puts these among the keys of an error.
UNION_TAGS = ("by group", "by series", "number", "word", "path", "with settings")
OF_THE_FAMILY: dict[str, Any] = {"variants": {}, "revisions": None, "evaluation": None}
WHOLE = ("factors", "signs", "periods")  # a variant replaces these mappings whole


class TextLoader(yaml.SafeLoader):
    """Leaves scalars as text for the schema to type: NO is Norway, and 0010 keeps its zeros."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(
                    None, None, f"'{key.value}' is set twice", key.start_mark
                )
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


TextLoader.yaml_implicit_resolvers = {
    first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        content = yaml.load(path.read_bytes(), TextLoader)
    except OSError as error:
        raise ComoveError(f"{path}: {error.strerror}. Check the path.") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise ComoveError(f"{path}{line}: {error.problem}. Correct the YAML.") from None
    except yaml.YAMLError:
        raise ComoveError(f"{path}: this is not UTF-8 text. Save it as UTF-8.") from None
    if not isinstance(content, dict):
        raise ComoveError(f"{path}: expected settings as 'key: value' lines, such as 'data:'.")
    return content


def validate(schema: type[Schema], given: Any, place: str) -> Schema:
    try:
        return schema.model_validate(given)
    except ValidationError as error:
        raise ComoveError("\n".join(f"{place}: {_explain(e)}" for e in error.errors())) from None


def _explain(error: ErrorDetails) -> str:
    key, given = ".".join(str(p) for p in error["loc"] if p not in UNION_TAGS), error["input"]
    if error["type"] == "value_error":
        message = str(error["ctx"]["error"])
    elif error["type"] == "literal_error":
        choices = re.findall("'([^']*)'", error["ctx"]["expected"])
        message = f"'{given}' is not a choice. {suggest(str(given), choices)}"
    elif error["type"] == "missing":
        message = "this is required. Add it."
    elif error["type"] in ("model_type", "dict_type"):
        message = f"expected 'key: value' pairs, and found {given!r}."
    elif error["type"] in ("list_type", "tuple_type"):
        message = f"expected a list in square brackets, and found {given!r}."
    else:
        message = f"{error['msg']}; found {given!r}."
    return f"{key}: {message}" if key else message


def load_registry(path: Path) -> dict[str, Source]:
    entries = read_yaml(path).items()
    return {name: validate(Source, entry, f"{path}, {name}") for name, entry in entries}


def load_study(path: Path, given: dict[str, Any]) -> dict[str | None, Study]:
    """A study under the key None, and each of its variants by name."""
    studies: dict[str | None, Study] = {None: validate(Study, given, str(path))}
    for name, changes in studies[None].variants.items():
        place = f"{path}, variant {name}"
        if not re.fullmatch(r"\w[\w.-]*", name):
            raise ComoveError(f"{place}: it names a folder. Use letters, digits, '.', '-' and '_'.")
        if name in ("baseline", *get_args(Benchmark)):
            raise ComoveError(f"{place}: the tables use that name themselves. Rename the variant.")
        for key in changes.keys() & {"series_table", "revisions", "evaluation", "withhold"}:
            raise ComoveError(f"{place}: {key} holds for all variants. Move it to the top.")
        if "variants" in changes:
            raise ComoveError(f"{place}: a variant cannot have variants. List them side by side.")
        merged: dict[str, Any] = _changed(given, changes) | dict(OF_THE_FAMILY)
        # A paper's figures are for the study itself, unless the variant asks for them.
        published = merged.get("published") or {}
        merged["published"] = {
            t: published[t] for t in changes.get("published") or {} if t in published
        }
        studies[name] = validate(Study, merged, place)
    base = studies[None]
    pairs = base.revisions.pairs if base.revisions else []
    for key, names in {
        "analysis.overlay": base.analysis.overlay,
        "revisions.pairs": [name for pair in pairs for name in pair if name != "baseline"],
        "evaluation.variants": base.evaluation.variants if base.evaluation else [],
    }.items():
        refuse_unknown(f"{path}: {key}", names, list(base.variants), "variant")
    return studies


def _changed(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Mappings merge key by key, except those in WHOLE; null puts back a setting's default.

    A changed key keeps its place, since the order of groups bears on the results.
    """
    merged = dict(base)
    for key, value in changes.items():
        old = merged.get(key, {})
        if key == "priors" and isinstance(old, str):
            old = {"preset": old}
        if isinstance(value, dict) and isinstance(old, dict) and key not in WHOLE:
            merged[key] = _changed(old, value)
        elif value is not None:
            merged[key] = value
        else:
            merged.pop(key, None)
    return merged
