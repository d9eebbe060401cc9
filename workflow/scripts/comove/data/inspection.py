"""`comove inspect`: how a file is read, and the questions that settle it."""

import argparse
import re
import shlex
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from comove.base.errors import ComoveError, listing

if TYPE_CHECKING:
    import pandas as pd

    from comove.data.doubt import Doubt
    from comove.data.read.sheet import Log
    from comove.data.read.sources import Finder
    from comove.data.transform.clean import Cleaned
    from comove.settings.data import DataSettings

MOST_LISTED = 20
QUOTED = re.compile(r"(?<=[ \[])'([\w:.-]+)'(?=[,\]}]|$)")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a data file, or several to join")
    add_settings(parser)
    parser.add_argument("--all", action="store_true", help="cut no list short")


def add_settings(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        dest="settings",
        metavar="'KEY: VALUE'",
        help="a line of the data section, such as 'sheet: Data'; give it once for each",
    )


def main(arguments: argparse.Namespace) -> None:
    """A file that is read but cannot be cleaned is shown as read, before the refusal."""
    # Imported here, so that the other commands do not wait for pandas.
    from comove.data.doubt import as_yaml
    from comove.data.read.sheet import Log
    from comove.data.read.table import read_files
    from comove.data.transform.clean import load_panel
    from comove.data.transform.record import jumps_of, steps_taken, warnings_of

    files, most = arguments.files, 10**6 if arguments.all else MOST_LISTED
    given = {"file": files[0] if len(files) == 1 else files} | settings_of(arguments.settings)
    picked, cleaned = _answers(given, Path()) if _on_terminal() else ({}, None)
    settings, finder = _opened(given := given | picked, Path())
    try:
        cleaned = cleaned or load_panel(settings, finder)
    except ComoveError:
        with suppress(ComoveError):
            if not settings.mixed:
                levels = read_files(settings, finder, log := Log()).values
                _show_sections(_as_read(levels, [levels], log, most))
        raise
    pieces = [piece.levels for piece in cleaned.pieces or [cleaned]]
    then = {"Then": steps_taken(cleaned, settings), "Warnings": warnings_of(cleaned, settings)}
    if jumps := listing(map(" in ".join, jumps_of(cleaned, settings)), 8):
        then["Warnings"].append(
            f"A jump that the other series do not share: {jumps}. If it is a break in the data, "
            "such as a change of territory or of base, list it under data.outliers."
        )
    _show_sections(_as_read(cleaned.levels, pieces, cleaned.log, most) | then)
    _show(["", "data:", *as_yaml(given)])


def answers_for(study: Path) -> dict[str, Any]:
    """What a user at a terminal adds to the `data` section of a study that has only a file."""
    if not _on_terminal():
        return {}
    from comove.settings.load import read_yaml

    given = read_yaml(study)
    return _answers(given["data"], study.parent)[0] if set(given) == {"title", "data"} else {}


def _on_terminal() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stdout.isatty())


def _answers(given: dict[str, Any], folder: Path) -> tuple[dict[str, Any], "Cleaned"]:
    from comove.data.doubt import Doubt, as_yaml
    from comove.data.transform.clean import load_panel

    picked: dict[str, Any] = {}
    while True:
        try:
            cleaned = load_panel(*_opened(given | picked, folder))
            break
        except Doubt as doubt:
            if not doubt.choices:
                raise
            picked |= _pick(doubt)
    # YAML's single quotes are easier to read in a shell as double ones, if nothing needs escaping.
    lines = (QUOTED.sub(r'"\1"', own) for own in as_yaml(picked))
    if flags := [f"--set {shlex.quote(line.strip())}" for line in lines]:
        _show([f"To skip the questions next time, add  {' '.join(flags)}"])
    return picked, cleaned


def _pick(doubt: "Doubt") -> dict[str, Any]:
    """By its number. Series go by their names too, and by several."""
    from comove.data.doubt import MOST_SHOWN

    numbered = {str(number): choice for number, choice in enumerate(doubt.choices, start=1)}
    named = {own.settings["series"][0].casefold(): own for own in doubt.choices if own.joins}
    texts = [f"{n:>4}" + "\n    ".join(own.lines()) for n, own in numbered.items()]
    ask = "their numbers or names, with commas" if named else "its number"
    ask += ", or a word to search for" if texts[MOST_SHOWN:] else ""
    _show([doubt.fault, *texts[:MOST_SHOWN]])
    with suppress(EOFError):
        while answer := input(f"Which? Give {ask}, or nothing to stop: ").strip():
            chosen = [(named | numbered).get(own.strip().casefold()) for own in answer.split(",")]
            if all(chosen) and (named or len(chosen) == 1):
                settings = [own.settings for own in chosen if own]
                return {"series": [own["series"][0] for own in settings]} if named else settings[0]
            found = [text for text in texts if answer.casefold() in text.casefold()]
            _show(found[:MOST_SHOWN] or [f"No choice has '{answer}'."])
    raise ComoveError("No choice was made, so the data were not read.")


def _opened(given: dict[str, Any], folder: Path) -> tuple["DataSettings", "Finder"]:
    from comove.data.read.sources import Finder
    from comove.settings.data import DataSettings
    from comove.settings.load import validate

    return validate(DataSettings, given, "data"), Finder(folder, {}, [], folder, download=False)


def _show_sections(sections: dict[str, list[str]]) -> None:
    for title, entries in sections.items():
        _show([title, *(f"  {entry}" for entry in entries or ["none"])])


def _show(lines: list[str]) -> None:
    """A file's text must not be able to steer the terminal."""
    for line in "\n".join(lines).split("\n"):
        print("".join(char if char.isprintable() else "?" for char in line), flush=True)


def settings_of(lines: list[str]) -> dict[str, Any]:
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


def _as_read(
    levels: "pd.DataFrame", pieces: list["pd.DataFrame"], log: "Log", most: int
) -> dict[str, list[str]]:
    from comove.base.periods import frequency_of

    periods = levels.loc[levels.first_valid_index() : levels.last_valid_index()].index
    return {
        "Layout": list(dict.fromkeys(log.notes)),
        "Periods": [f"{periods[0]} to {periods[-1]}: {len(periods)}, {frequency_of(periods)}"],
        f"Series: {levels.shape[1]}": [line for own in pieces for line in _series(own, most)],
        "Left out": [line.removeprefix("Left out ") for line in log.omissions(most)],
    }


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
