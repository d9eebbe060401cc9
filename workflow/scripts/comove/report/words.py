"""Numbers as a sentence gives them, and the names that a reader sees in place of a study's keys."""

import re
from collections.abc import Callable
from os.path import commonprefix
from typing import Any, NamedTuple

import pandas as pd

from comove.base.errors import listing
from comove.report.grid import decimals_for, number
from comove.settings.model import RESERVED
from comove.settings.study import Study

SERIES_COLUMNS = ("series", "first", "second", "partner")
GROUP_COLUMNS = ("group", "factor", "component", "of")
KEY = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")
EVERY = "All series"  # the group `all`
LONG = 40  # letters in a name
INITIALS = {"gdp", "gnp", "cpi", "eu", "oecd", "uk", "us", "usa"}
OUTSIZED = 1000
LEVEL = 0.1  # a change counts as clear if the chance of the opposite is at most this
LASTING = 0.975  # the probability, either way, at which the opening calls a change lasting


def size(value: float) -> str:
    return number(value, decimals_for(pd.Series([value])))


def per_cent(share: float) -> str:
    return number(100 * share, 0) + "%"


def outsized(variances: pd.Series) -> list[str]:
    """A sentence, if one series' variance is so large that a mean over the series would be its."""
    if not variances.max() > OUTSIZED * variances.median():
        return []
    return [
        f"The variance of {variances.idxmax()} is over {OUTSIZED:,} times that of the median "
        "series, so means of the variances say little. To compare series in different units, set "
        "data.standardize: true."
    ]


def counted(count: int, noun: str) -> str:
    words = {0: "no", 1: "one"}
    return f"{words.get(count, f'{count:,}')} {noun}{'' if count == 1 else 's'}"


def joined(words: list[str], most: int | None = None) -> str:
    """As a, b and c. Past `most` of them, as a, b and 4 more."""
    if len(words) < 2 or (most and len(words) > most):
        return listing(words, most or 1)
    mark = "; " if any(", " in word for word in words) else ", "
    return f"{mark.join(words[:-1])} and {words[-1]}"


def chance(probability: float) -> str:
    if probability > 0.99:
        return "over 99%"
    if probability < 0.01:
        return "under 1%"
    return per_cent(probability)


def direction(fell: float) -> tuple[str, float]:
    """The likelier of a fall and a rise, and its probability, from that of a fall."""
    return ("fell", fell) if fell > 0.5 else ("rose", 1 - fell)


def in_band(row: Any, form: Callable[[float], str] = number) -> str:
    return f"{form(row['median'])} (90% band {form(row['lower'])} to {form(row['upper'])})"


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
        if key == "all" and key not in self.members:
            return EVERY
        if key in self.groups:
            return self._shown(key, str.capitalize)
        if self.members.issuperset(namesakes := key.split("+")):
            return self.labels.get(key) or " + ".join(map(self.series, namesakes))
        return key

    def quantity(self, key: str) -> str:
        """One that the check examines: loadings[USA:g7, 1990] as loadings: America, G7, 1990."""
        kind, _, inside = key.removesuffix("]").partition("[")
        leading = (name for name in self.members if re.match(f"{re.escape(name)}(, |:|$)", inside))
        series = max(leading, key=len, default="")  # its name may hold the marks between parts
        rest = re.split(", |:", inside.removeprefix(series))
        parts = [self.series(series), *(p if p.isdigit() else self.group(p) for p in rest)]
        return f"{kind.replace('_', ' ')}: {', '.join(filter(None, parts))}"

    def _shown(self, key: str, style: Callable[[str], str]) -> str:
        if key in self.labels:
            return self.labels[key]
        if not KEY.fullmatch(key):
            return key
        return " ".join(w.upper() if w in INITIALS else style(w) for w in key.split("_"))

    def table(self, table: pd.DataFrame) -> pd.DataFrame:
        """Keys that would come to look the same stay as they are."""
        forms = {"quantity": self.quantity} | dict.fromkeys(SERIES_COLUMNS, self.series)
        forms |= dict.fromkeys(GROUP_COLUMNS, self.group)
        columns = {}
        for column in table.columns.intersection(list(forms)):
            shown = forms[column]
            names = pd.Series({k: shown(k) for k in table[column].dropna().unique()}, dtype=object)
            names = names.mask(names.duplicated(keep=False), names.index.to_series())
            if (names != names.index).any():
                columns[column] = table[column].map(names.to_dict())
        return table.assign(**columns)
