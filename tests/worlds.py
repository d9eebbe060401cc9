"""SIMULATED panels whose common and own parts are known, and a short chain's answer."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from comove.analyses import causes, common, comovement, leads, opening, spans, who
from comove.analyses.subject import tabulate
from comove.models.bayes.model import Model
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.signs import align, reference_paths
from comove.models.bayes.start import guided_start
from comove.models.bayes.structure import find_structure
from comove.models.interface import Problem
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.store import DrawsFile
from comove.models.structure import with_factors
from comove.report.words import LASTING
from comove.settings.study import Study
from simulated import subject_of

SETTINGS = Study(defaults=2, data={"file": "data.csv"}).model


class World(NamedTuple):
    common: np.ndarray  # [period, series]
    own: np.ndarray  # NaN where there are no data
    frequency: str = "Q"
    changes: bool = False  # whether its parameters do

    @property
    def panel(self):
        periods = pd.period_range("1955", periods=len(self.own), freq=self.frequency).astype(str)
        names = [f"s{index:02}" for index in range(self.own.shape[1])]
        return pd.DataFrame(self.common + self.own, periods, names)

    def share(self, span=slice(None)):
        parts = self.common + 0 * self.own, self.own
        common, own = (pd.DataFrame(part[span]).var() for part in parts)
        return np.mean(common / (common + own))


def paths(rng, periods, count, first_lag=0.0):
    """AR(1), with a variance of 1."""
    shocks = rng.standard_normal((200 + periods, count))
    return lfilter([np.sqrt(1 - first_lag**2)], [1, -first_lag], shocks, axis=0)[200:]


def blocs(rng, periods, sizes, first_lag=0.5):
    return paths(rng, periods, len(sizes), first_lag).repeat(sizes, axis=1)


def mixed(rng, cycles, share, own=None, **more):
    own = paths(rng, *cycles.shape, 0.1) if own is None else own
    return World(np.sqrt(share) * cycles, np.sqrt(1 - np.asarray(share)) * own, **more)


def unequal(rng):
    """Groups of 3, 5 and 12, and four loners."""
    return mixed(rng, blocs(rng, 160, [3, 5, 12, 4]), np.r_[rng.uniform(0.3, 0.7, 20), [0] * 4])


def opposite(rng):
    return mixed(rng, blocs(rng, 160, [10]) * np.repeat([1, -1], 5), 0.4)


def crossed(rng):
    """Four countries by five industries."""
    both = blocs(rng, 200, [5] * 4) + np.tile(paths(rng, 200, 5, 0.4), 4)
    return mixed(rng, both / np.sqrt(2), 0.6)


def annual(rng):
    """55 years of a world cycle and two regions."""
    both = blocs(rng, 55, [20], 0.3) + blocs(rng, 55, [10, 10], 0.3)
    return mixed(rng, both / np.sqrt(2), 0.5, frequency="Y")


def fat_tails(rng):
    return mixed(rng, blocs(rng, 160, [12]), 0.4, rng.standard_t(4, (160, 12)) / np.sqrt(2))


def slow_groups(rng):
    return mixed(rng, blocs(rng, 160, [6, 6, 6], 0.95), 0.6)


def slow_errors(rng):
    """Half of the series have persistent errors."""
    own = np.hstack([paths(rng, 160, 10, 0.9), paths(rng, 160, 10)])
    return mixed(rng, blocs(rng, 160, [20]), 0.3, own)


def calming_noise(rng):
    """Nothing is common but a fall in volatility."""
    return mixed(rng, blocs(rng, 160, [15]), 0, paths(rng, 160, 15) * np.linspace([2], [0.5], 160))


def ragged(rng):
    """Groups of 6 and 9. A third of the series start late, and 5% of the cells are gaps."""
    own = paths(rng, 180, 15, 0.2)
    own[:80, ::3] = own[rng.random(own.shape) < 0.05] = np.nan
    return mixed(rng, blocs(rng, 180, [6, 9], 0.6), rng.uniform(0.3, 0.7, 15), own)


def monthly(rng):
    """30 years of a weak world cycle, a tight group of 4, and errors that reverse."""
    cycles = 0.4 * blocs(rng, 360, [14], 0.8) + blocs(rng, 360, [4, 10], 0.2) * (np.arange(14) < 4)
    return World(cycles, 0.8 * paths(rng, 360, 14, -0.3), "M")


def shared_walk(rng):
    """60 years of a random walk that all series share, beside a cycle."""
    walk = 0.4 * paths(rng, 60, 1).cumsum(axis=0) * rng.uniform(0.5, 1.5, 16)
    return World(walk + 0.5 * blocs(rng, 60, [16], 0.2), paths(rng, 60, 16, 0.3), "Y")


def lone_leaders(rng):
    """Of 12 series, one leads the cycle by two quarters, and one lags it by two."""
    cycle = paths(rng, 164, 1, 0.6)[:, 0]
    return mixed(rng, np.column_stack([cycle[k : k + 160] for k in [0, 4] + [2] * 10]), 0.5)


def deep_slump(rng):
    """Of 16 series, two are weakly tied to the cycle, and collapse in its one deep recession."""
    cycle = paths(rng, 120, 1, 0.5)
    cycle[60:63, 0] = -4, -3, -1.5
    world = mixed(rng, cycle.repeat(16, axis=1), np.r_[0.1, 0.1, [0.5] * 14])
    world.common[60, :2] -= 10
    return world


def many_groups(rng):
    """A world cycle, and 25 groups of four."""
    both = blocs(rng, 200, [100]) + blocs(rng, 200, [4] * 25)
    return mixed(rng, both / np.sqrt(2), 0.6)


def pairs(rng):
    """A world cycle, and ten pairs."""
    cycles = 0.5 * blocs(rng, 300, [20]) + 0.35**0.5 * blocs(rng, 300, [2] * 10)
    return World(cycles, 0.4**0.5 * paths(rng, 300, 20, 0.1))


def dense(rng):
    """Each of 50 series has a normal loading on each of five factors."""
    loadings = rng.normal(size=(5, 50))
    return mixed(rng, paths(rng, 200, 5, 0.5) @ (loadings / np.linalg.norm(loadings, axis=0)), 0.5)


def distributed_lags(rng):
    """Each of 24 series has a normal loading on the cycle, and on two lags of it."""
    cycle = paths(rng, 202, 1, 0.3)[:, 0]
    cycles = np.column_stack([cycle[k : k + 200] for k in range(3)]) @ rng.normal(size=(3, 24))
    return mixed(rng, cycles / cycles.std(axis=0), 0.5)


def holes(rng):
    """Two groups, with 35% of the cells missing."""
    own = paths(rng, 160, 14)
    own[rng.random(own.shape) < 0.35] = np.nan
    return mixed(rng, blocs(rng, 160, [7, 7]), 0.55, own)


def turbulent(rng):
    """25 years of monthly returns, whose volatility comes and goes."""
    size = np.exp(0.5 * paths(rng, 300, 1, 0.9))
    return World(0.7 * blocs(rng, 300, [15], 0) * size, paths(rng, 300, 15) * np.sqrt(size), "M")


def converging(rng):
    """The share of 16 series goes evenly from 0.2 to 0.6."""
    return mixed(rng, blocs(rng, 200, [16]), np.linspace([0.2], [0.6], 200), changes=True)


# Worlds of 12 series and 160 quarters, which change at 1975 if at all.
LATE, PLACE = (np.arange(160) >= 80)[:, None], np.arange(12)
HALVES = {"periods": {"before": ["1955Q1", "1974Q4"], "after": ["1975Q1", "1994Q4"]}}


def unchanged(rng):
    return mixed(rng, blocs(rng, 160, [12]), 0.45)


def four_draw_together(rng):
    share = np.where(LATE & (PLACE < 4), 0.65, 0.25)
    return mixed(rng, blocs(rng, 160, [12]), share, changes=True)


def two_leave(rng):
    return mixed(rng, blocs(rng, 160, [12]), np.where(LATE & (PLACE < 2), 0, 0.5), changes=True)


def scaled(rng, common=1.0, own=1.0):
    """From 1975, the two parts are multiplied by these."""
    cycles, noise = 0.6 * blocs(rng, 160, [12]), paths(rng, 160, 12, 0.1)
    return World(cycles * np.where(LATE, common, 1), noise * np.where(LATE, own, 1), changes=True)


def larger_shocks(rng):
    return scaled(rng, common=2)


def four_more_exposed(rng):
    return scaled(rng, common=np.where(PLACE < 4, 2.5, 1))


def quieter(rng):
    return scaled(rng, own=0.5)


def fitted(panel, factors=None, kept=150, model=None):
    """The factors, and one short chain with its signs aligned."""
    settings = Study(data={"file": "data.csv"}, model=model or {}).model
    clusters = settings.clusters
    if factors is None:
        found = find_structure(Problem(panel, settings, {}))
        factors, clusters = found["factors"], found["clusters"]
    model = Model.build(panel, *with_factors(settings, factors, clusters))
    rng = np.random.default_rng(0)
    sampler = Sampler(model, guided_start(model, rng), rng)
    sampler.advance(500)
    draws = sampler.draw(kept, 10)
    draws = align(model, draws, reference_paths(model, [draws["factors"]])) if factors else draws
    draws = {name: own[None] for name, own in draws.items()}
    return factors, Posterior(DrawsFile(model, draws, {}, None))


def answer(panel, factors=None, kept=150):
    """The factors, and the tables that the opening is written from."""
    factors, fit = fitted(panel, factors, kept)
    wanted = common.ANALYSIS.tables | ({"change": comovement.change_table} if factors else {})
    return factors, tabulate(subject_of(fit, defaults=2), wanted)


def headline(tables):
    return tables["common_share"].query("of == span == 'all' and part == 'common'").iloc[0]


def findings(world, kept=150):
    """What a report would say of one of those worlds, for its first four series and the rest."""
    names = list(world.panel)
    fit = fitted(world.panel, {"world": names}, kept)[1]
    groups = {"four": names[:4], "rest": names[4:]}
    subject = subject_of(fit, defaults=2, groups=groups, analysis=HALVES)
    wanted = spans.change_table, who.table, leads.table, causes.table, comovement.split_table
    change, ties, lead, why, splits = tabulate(subject, dict(enumerate(wanted))).values()
    change, why = change.set_index("of"), why.query("of == 'four'").set_index("cause")["median"]
    rose = change[["p_rise", "p_lasting"]].min(axis=1) >= LASTING
    return {
        "the four drew closer than the rest": rose["four - rest"],
        "decoupled": sorted(who.changed(ties).query("z < 0")["series"]),
        "leads": dict(leads.clear(lead)[["series", "median"]].to_numpy()),
        "cause": why.drop("total").idxmax() if why["total"] > 0.1 else None,
        "date": opening.dating(splits, change["median"]["all"])["period"].tolist(),
    }
