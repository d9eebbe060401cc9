"""A refusal that settings can mend, with those settings."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import Any, NamedTuple

import yaml

from comove.base.errors import ComoveError

GROWING = ("missing", "exclude", "mask", "outliers")  # a choice adds to these, and replaces others
OF_ONE_FILE = {"range", "start", "repeat", "sheet", "filter", "encoding", "delimiter", "layout"}
MOST_SHOWN = 60  # choices


class Choice(NamedTuple):
    settings: dict[str, Any]  # keys of the section `data`
    gives: str = ""  # what it means, or a few of the values that it takes
    joins: bool = False  # it names a series, and may be taken with others of its kind

    def added_to(self, given: dict[str, Any]) -> "Choice":
        """With what is already set under the same keys, so that it can take their place."""
        whole = dict(self.settings)
        for key in whole.keys() & given.keys():
            if isinstance(given[key], dict):
                whole[key] = given[key] | whole[key]
            elif key in GROWING:
                whole[key] = given[key] + [own for own in whole[key] if own not in given[key]]
        return self._replace(settings=whole)

    def for_file(self, files: list[Any], number: int) -> "Choice":
        """Among several files, some settings go in the entry of the one that needs them."""
        if len(files) < 2 or not self.settings.keys() & OF_ONE_FILE:
            return self
        entries = [
            own if isinstance(own, str) else own.model_dump(exclude_defaults=True) for own in files
        ]
        own = {"file": own} if isinstance(own := entries[number], str) else own
        entries[number] = own | self.added_to(own).settings
        return self._replace(settings={"file": entries})

    def lines(self) -> list[str]:
        first, *rest = as_yaml(self.settings)
        first += f"  # {self.gives}" if self.gives else ""
        return [first, *(f"{line}  # with the line above" for line in rest)]


class Doubt(ComoveError):
    """Only the user can say which of the choices is right, so their order means nothing."""

    def __init__(self, fault: str, *choices: Choice) -> None:
        super().__init__(fault)
        self.fault, self.choices = fault, choices

    def __str__(self) -> str:
        if not self.choices:
            return self.fault
        which = "one of these" if len(self.choices) > 1 else "this"
        which = "some of these, in one list," if self.choices[0].joins else which
        lines = [line for choice in self.choices[:MOST_SHOWN] for line in choice.lines()]
        if rest := self.choices[MOST_SHOWN:]:
            lines.append(f"  # and {len(rest):,} more, which you can search on a terminal")
        return "\n".join([self.fault, f"Add {which} to the settings of the data:", *lines])


def either(key: str, values: dict[Any, str] | list[str]) -> list[Choice]:
    """A choice for each value of one setting, and perhaps what each gives."""
    given = values if isinstance(values, dict) else dict.fromkeys(values, "")
    return [Choice({key: value}, gives) for value, gives in given.items()]


def as_yaml(settings: dict[str, Any]) -> list[str]:
    """A line for each key, indented to stand under a section."""
    style: dict[str, Any] = {"allow_unicode": True, "sort_keys": False, "width": float("inf")}
    lines = (yaml.safe_dump({k: v}, default_flow_style=True, **style) for k, v in settings.items())
    return [f"  {line.strip()[1:-1]}" for line in lines]


def glimpse(cells: Iterable[str]) -> str:
    """The first few values, by which a user can know a measure."""
    numbers = islice((cell for cell in cells if re.search(r"\d", cell)), 3)
    found = [re.sub(r"\x00|(?<=\.\d{4})\d+", "", cell) for cell in numbers]
    return ", ".join(found) + ", ..." if found else "no values"
