"""The data as they stood at a forecast's origin."""

from typing import NamedTuple

import pandas as pd

from comove.base.errors import ComoveError
from comove.base.periods import decimal_year, parse_period, periods_between
from comove.data.read.sheet import Log
from comove.data.read.sources import Finder
from comove.data.transform.clean import clean, read_levels, read_population
from comove.data.transform.transforms import TRANSFORMS
from comove.settings.analysis import EvaluationSettings, locate
from comove.settings.data import DataSettings


class Known(NamedTuple):
    """A panel, which times `spread` plus `centre` is in the units that are scored."""

    panel: pd.DataFrame
    centre: pd.Series
    spread: pd.Series


class History:
    """A study's data, which can be cleaned up to any period with nothing from after it."""

    def __init__(self, data: DataSettings, finder: Finder) -> None:
        [self.levels], self.transforms, _ = read_levels(data, finder, Log())
        self.data = data
        self.population = people = read_population(data, self.levels.columns, finder)
        if people is not None and people.index.freqstr != self.levels.index.freqstr:
            raise ComoveError(
                "evaluation: data.per_head is interpolated, which looks ahead. Give "
                "populations at the data's frequency, or remove it."
            )
        untouched = {"outliers": [], "mask": [], "breaks": "keep", "standardize": False}
        plain = data.model_copy(update=untouched)
        self.outcomes = clean(self.levels, plain, self.population, self.transforms).panel
        for name, own in self.transforms.items():
            if TRANSFORMS[own.transform].two_sided:
                raise ComoveError(
                    f"evaluation: the {own.transform} filter of {name} is two-sided, so it looks "
                    "ahead. Use growth, year-on-year or difference."
                )

    def at(self, origin: str) -> Known:
        last = parse_period(origin)
        fixes = [
            fix for fix in self.data.outliers if decimal_year(fix.period) <= decimal_year(origin)
        ]
        changes = {"sample": (self.data.sample[0], None), "outliers": fixes, "standardize": False}
        population = None if self.population is None else self.population.loc[:last]
        settings = self.data.model_copy(update=changes)
        try:
            panel = clean(self.levels.loc[:last], settings, population, self.transforms).panel
        except ComoveError as error:
            raise ComoveError(f"evaluation, at the origin {origin}: {error}") from None
        panel = panel.reindex(periods_between(panel.index[0], origin))
        centre, spread = panel.mean(), panel.std()
        if not self.data.standardize:
            centre, spread = 0 * centre, 0 * spread + 1
        return Known((panel - centre) / spread, centre, spread)


def origin_labels(settings: EvaluationSettings) -> list[str]:
    first, last = map(parse_period, settings.origins)
    if first is None or last is None or first.freqstr != last.freqstr or last < first:
        raise ComoveError("evaluation.origins: give a first and a last period, of one frequency.")
    return list(periods_between(*settings.origins)[:: settings.step])


def check_evaluation(settings: EvaluationSettings, histories: dict[str, History]) -> None:
    """Refuse origins that cannot be scored, and variants that forecast something else."""
    (_, base), *others = histories.items()
    for label in settings.origins:
        locate(label, base.outcomes.index[: -min(settings.horizons)], "evaluation.origins")
    for name, history in others:
        same = history.transforms == base.transforms and history.data.per_head == base.data.per_head
        if not same:
            raise ComoveError(
                f"evaluation.variants: {name} has other series or transforms than the study, so "
                "their forecasts cannot be compared. Leave it out."
            )
    for history in histories.values():
        history.at(origin_labels(settings)[0])
