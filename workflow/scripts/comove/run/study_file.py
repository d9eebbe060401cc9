"""The study file that `comove run` writes for a file of data."""

import hashlib
import os
import re
from pathlib import Path
from typing import Any

import yaml

from comove.base.errors import ComoveError
from comove.base.files import shown, write_text

HEADING = "# Written by comove run ({}). Once you edit it, comove leaves it as it is.\n"


def check_name(name: str) -> str:
    if Path(name).name != name or name.startswith(".") or not name:
        raise ComoveError(f"name: '{name}' must be fit for a folder, such as 'my-study'.")
    return name


def study_for(
    data: Path, folder: Path, name: str | None, choices: dict[str, Any], **sections: Any
) -> Path:
    """FOLDER/results/NAME/NAME.yaml, with these other sections. `choices` are keys of `data`."""
    if name is None:  # Snakemake reads braces as wildcards
        name = re.sub(r"^\.|[{}\\\x00-\x1f]", "_", Path(data.name.removesuffix(".gz")).stem)
    path = folder / "results" / check_name(name) / f"{name}.yaml"
    file = data.parent.resolve() / data.name
    if file.is_relative_to(folder.resolve()):  # so that the folder can be moved
        file = Path(os.path.relpath(file, path.parent.resolve()))
    wanted = {"file": str(file)} | choices
    settings = {"title": name, "data": wanted} | sections
    body = yaml.safe_dump(settings, sort_keys=False, allow_unicode=True, default_flow_style=False)
    if path.exists():
        old = path.read_text("utf-8", "replace")
        if old != _signed(old.partition("\n")[2]):
            _require_agreement(path, {"data": wanted} | sections)
            return path
        if yaml.safe_load(old)["data"]["file"] != wanted["file"]:
            raise _taken(path.parent, "another file")
    elif (path.parent / "panel.csv").exists():
        raise _taken(path.parent, "another study")
    if not path.exists() or path.read_text("utf-8") != _signed(body):
        write_text(_signed(body), path)
    return path


def _signed(body: str) -> str:
    return HEADING.format(hashlib.sha256(body.encode()).hexdigest()[:8]) + body


def _taken(results: Path, owner: str) -> ComoveError:
    return ComoveError(
        f"{shown(results)} is taken by {owner}. Give these results another name, with --name."
    )


def _require_agreement(path: Path, wanted: dict[str, Any]) -> None:
    """An edited study is run as it stands, so the command may ask for nothing else."""
    from comove.settings.load import TextLoader, read_yaml  # slow to import

    given = read_yaml(path)
    # Read back in the same way, so that both sides have every number and truth value as text.
    for section, keys in yaml.load(yaml.safe_dump(wanted), TextLoader).items():
        for key, value in keys.items():
            if not isinstance(own := given.get(section), dict) or own.get(key) != value:
                raise ComoveError(
                    f"{shown(path)} has been edited, and its {section}.{key} is not what this "
                    "command asks for. Give that file to comove run, or start another study with "
                    "--name."
                )


def split_at(label: str) -> dict[str, Any]:
    """The section `analysis`, with the spans before a period and from it on."""
    from comove.base.periods import EXAMPLES, parse_period  # slow to import

    if (period := parse_period(label)) is None:
        raise ComoveError(f"--split: '{label}' is no period. Give one like {EXAMPLES}.")
    return {"periods": {"before": [None, str(period - 1)], "after": [str(period), None]}}


def groups_from(flags: list[str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for flag in flags:
        name, _, listed = (part.strip() for part in flag.partition("="))
        members = [member.strip() for member in listed.split(",") if member.strip()]
        if not name or not members:
            raise ComoveError(f"--group: '{flag}' needs a name and series, as in euro=DEU,FRA,ITA.")
        if name in groups:
            raise ComoveError(f"--group: {name} is given twice. List its series in one.")
        groups[name] = members
    return groups
