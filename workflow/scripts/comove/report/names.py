"""The names that a reader sees, in place of a study's keys."""

import re
from typing import NamedTuple

import pandas as pd

from comove.settings.study import Study

NAMING_COLUMNS = ("series", "first", "second", "partner", "group", "factor", "component")
KEY = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")
INITIALS = {"gdp", "gnp", "cpi", "eu", "oecd", "uk", "us", "usa"}


class Names(NamedTuple):
    labels: dict[str, str]
    proper: set[str]  # groups and factors, which take capitals

    @classmethod
    def of(cls, study: Study) -> "Names":
        return cls(study.labels, {*study.groups, *study.model.factor_groups} - {"all"})

    def shown(self, key: str) -> str:
        """Its label, or else asia_developing as Asia Developing, and real_gdp as real GDP."""
        if key in self.labels:
            return self.labels[key]
        if not KEY.fullmatch(key):
            return key
        words = key.split("_")
        if key in self.proper:
            words = [word.capitalize() for word in words]
        return " ".join(word.upper() if word.lower() in INITIALS else word for word in words)

    def table(self, table: pd.DataFrame) -> pd.DataFrame:
        """Keys that would come to look the same stay as they are."""
        columns = {}
        for column in table.columns.intersection(NAMING_COLUMNS):
            keys = table[column].dropna().unique()
            names = pd.Series({key: self.shown(key) for key in keys}, dtype=object)
            names = names.mask(names.duplicated(keep=False), names.index.to_series())
            if (names != names.index).any():
                columns[column] = table[column].map(names.to_dict())
        return table.assign(**columns)
