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


def study_for(data: Path, folder: Path, name: str | None, choices: dict[str, Any]) -> Path:
    """FOLDER/results/NAME/NAME.yaml. `choices` are keys of its `data` section."""
    if name is None:  # Snakemake reads braces as wildcards
        name = re.sub(r"^\.|[{}\\\x00-\x1f]", "_", Path(data.name.removesuffix(".gz")).stem)
    path = folder / "results" / check_name(name) / f"{name}.yaml"
    file = data.parent.resolve() / data.name
    if file.is_relative_to(folder.resolve()):  # so that the folder can be moved
        file = Path(os.path.relpath(file, path.parent.resolve()))
    wanted = {"file": str(file)} | choices
    settings = {"title": name, "data": wanted}
    body = yaml.safe_dump(settings, sort_keys=False, allow_unicode=True, default_flow_style=False)
    if path.exists():
        old = path.read_text("utf-8", "replace")
        if old != _signed(old.partition("\n")[2]):
            _require_agreement(path, wanted)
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
    from comove.settings.load import read_yaml  # slow to import

    given = read_yaml(path).get("data")
    for key, value in wanted.items():
        if not isinstance(given, dict) or given.get(key) != value:
            raise ComoveError(
                f"{shown(path)} has been edited, and its data.{key} is not what this command asks "
                "for. Give that file to comove run, or start another study with --name."
            )
