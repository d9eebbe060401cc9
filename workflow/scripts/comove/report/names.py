"""The names that a reader sees, in place of a study's keys."""

import re
from collections.abc import Callable
from os.path import commonprefix
from typing import NamedTuple

import pandas as pd

from comove.settings.model import RESERVED
from comove.settings.study import Study

SERIES_COLUMNS = ("series", "first", "second", "partner")
GROUP_COLUMNS = ("group", "factor", "component", "of")
KEY = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")
LONG = 40  # letters in a name
INITIALS = {"gdp", "gnp", "cpi", "eu", "oecd", "uk", "us", "usa"}


def _distinct_parts(series: list[str]) -> dict[str, str]:
    """Long names, such as the IMF's, less the parts between commas that all start or end with."""
    if max(map(len, series), default=0) <= LONG:
        return {}
    parts = [name.split(", ") for name in series]
    start = len(commonprefix(parts))
    end = len(commonprefix([own[start:][::-1] for own in parts]))
    return {
        name: ", ".join(own[start : len(own) - end]) or own[start - 1]
        for name, own in zip(series, parts, strict=True)
    }


class Names(NamedTuple):
    labels: dict[str, str]
    groups: set[str]  # and factors
    members: frozenset[str] = frozenset()  # the series, for which found factors are named

    @classmethod
    def of(cls, study: Study, series: list[str]) -> "Names":
        groups = {*study.groups, *study.model.factor_groups} - RESERVED - {"all"}
        labels = _distinct_parts(series) | study.labels
        if study.model.factors == "auto":  # the panel need be no world
            groups |= {"world"}
            labels = labels if "world" in series else {"world": "Overall"} | labels
        return cls(labels, groups, frozenset(series))

    def series(self, key: str) -> str:
        """Its label, or else real_gdp as real GDP."""
        return self._shown(key, str)

    def group(self, key: str) -> str:
        """Its label, or else north_america as North America. The tables' own words stay."""
        if key in self.groups:
            return self._shown(key, str.capitalize)
        if self.members.issuperset(namesakes := key.split("+")):
            return self.labels.get(key) or " + ".join(map(self.series, namesakes))
        return key

    def _shown(self, key: str, style: Callable[[str], str]) -> str:
        if key in self.labels:
            return self.labels[key]
        if not KEY.fullmatch(key):
            return key
        return " ".join(w.upper() if w in INITIALS else style(w) for w in key.split("_"))

    def table(self, table: pd.DataFrame) -> pd.DataFrame:
        """Keys that would come to look the same stay as they are."""
        columns = {}
        for column in table.columns.intersection(SERIES_COLUMNS + GROUP_COLUMNS):
            shown = self.series if column in SERIES_COLUMNS else self.group
            names = pd.Series({k: shown(k) for k in table[column].dropna().unique()}, dtype=object)
            names = names.mask(names.duplicated(keep=False), names.index.to_series())
            if (names != names.index).any():
                columns[column] = table[column].map(names.to_dict())
        return table.assign(**columns)
