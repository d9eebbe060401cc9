"""`comove inspect`: how a file is read, and the `data` section that reads it so."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from comove.base.errors import ComoveError, listing

if TYPE_CHECKING:
    import pandas as pd

    from comove.data.transform.clean import Cleaned

MOST_LISTED = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a data file, or several to join")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        dest="settings",
        metavar="'KEY: VALUE'",
        help="a line of the data section, such as 'sheet: Data'; give it once for each",
    )
    parser.add_argument("--all", action="store_true", help="cut no list short")


def main(arguments: argparse.Namespace) -> None:
    """A refused file is shown with the settings that mend it, and then the refusal is raised."""
    # Imported here, so that the other commands do not wait for pandas.
    from comove.data.advice import Advice
    from comove.data.read.sources import Finder
    from comove.data.transform.clean import Cleaned, load_panel
    from comove.settings.data import DataSettings
    from comove.settings.load import validate

    files, most = arguments.files, 10**6 if arguments.all else MOST_LISTED
    given = {"file": files[0] if len(files) == 1 else files} | _settings(arguments.settings)
    finder = Finder(Path(), {}, [], Path(), download=False)
    try:
        cleaned = load_panel(validate(DataSettings, given, "data"), finder)
    except Advice as advice:
        if isinstance(advice.result, Cleaned):
            _show([f"It is refused as it is. This is with {listing(advice.changes, 12)} set.", ""])
            _show(_account(advice.result, given | advice.changes, most))
        raise
    _show(_account(cleaned, given, most))


def _show(lines: list[str]) -> None:
    """A file's text must not be able to steer the terminal."""
    for line in "\n".join(lines).split("\n"):
        print("".join(char if char.isprintable() else "?" for char in line), flush=True)


def _settings(lines: list[str]) -> dict[str, Any]:
    import yaml

    from comove.settings.load import TextLoader

    found: dict[str, Any] = {}
    for line in lines:
        try:
            setting = yaml.load(line, TextLoader)
        except yaml.YAMLError:
            setting = None
        if not isinstance(setting, dict):
            raise ComoveError(f"--set: '{line}' is no setting. Write it like 'sheet: Data'.")
        found |= setting
    return found


def _account(cleaned: "Cleaned", given: dict[str, Any], most: int) -> list[str]:
    from comove.base.periods import periods_per_year
    from comove.data.advice import as_yaml, left_out
    from comove.data.read.frequency import NAMES
    from comove.data.transform.record import steps_taken, warnings_of
    from comove.settings.data import DataSettings

    settings, levels = DataSettings(**given), cleaned.levels
    levels = levels.loc[levels.first_valid_index() : levels.last_valid_index()]
    first, last = levels.index[[0, -1]]
    sections = {
        "Layout": list(dict.fromkeys(cleaned.log.notes)),
        "Periods": [f"{first} to {last}: {len(levels)}, {NAMES[12 // periods_per_year(first)]}"],
        f"Series: {levels.shape[1]}": [
            line for piece in cleaned.pieces or [cleaned] for line in _series(piece.levels, most)
        ],
        "Left out": [line.removeprefix("Left out ") for line in left_out(cleaned.log, most)],
        "Then": steps_taken(cleaned, settings),
        "Warnings": warnings_of(cleaned, settings),
    }
    lines = []
    for title, entries in sections.items():
        lines += [title, *(f"  {entry}" for entry in entries or ["none"])]
    return [*lines, "", "data:", as_yaml(given)]


def _series(levels: "pd.DataFrame", most: int) -> list[str]:
    """Each one's span, its first and last value to check against the file, and its gaps."""
    lines, names = [], list(levels)[:most]
    for name in names:
        own = levels[name].loc[levels[name].first_valid_index() : levels[name].last_valid_index()]
        ends = (f"{own.iloc[end]:.10g} in {own.index[end]}" for end in (0, -1))
        gaps = listing(map(str, own.index[own.isna()]), most // 5)
        span = f"{name:{min(30, max(map(len, names)))}}  {' to '.join(ends)}"
        lines.append(f"{span}; gaps in {gaps}" if gaps else f"{span}; no gaps")
    if more := levels.shape[1] - len(names):
        lines.append(f"and {more} more, which --all lists")
    return lines
