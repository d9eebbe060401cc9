"""The answer against a known truth and against plain calculations. The data are simulated."""

import numpy as np
import pandas as pd
import pytest

import worlds
from comove.analyses import NAMES, common, comovement, estimates, overview
from comove.analyses.analysis import Stage, load
from comove.analyses.opening import has_it_changed
from comove.analyses.subject import tabulate
from comove.models.bayes import structure
from comove.models.bayes.adequacy import correlations
from comove.models.bayes.kind import KIND
from comove.models.bayes.model import Model
from comove.models.bayes.simulate import draw_prior
from comove.models.interface import Problem
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.shares import realised_shares
from comove.models.mcmc.store import DrawsFile
from comove.models.mcmc.variance import local_variance
from comove.models.structure import with_factors
from comove.settings.study import Study
from simulated import clear_panel, give_trends, subject_of, table_of


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_the_shares_are_those_of_a_plain_calculation(subject):
    model, data = subject.fit.model, subject.panel["s04"]
    loadings = subject.fit.draws["loadings"][:, :, model.pairs[0] == 4]
    parts = (loadings * subject.fit.draws["factors"]).reshape(60, 2, 24)[..., data.notna()]
    shared, own = parts.sum(axis=1).var(axis=1), (data.dropna().values - parts.sum(1)).var(axis=1)
    whole, sizes = shared / (shared + own), parts.var(axis=2)
    expected = [whole, *(whole * sizes.T / sizes.sum(axis=1)), 0 * whole]
    rows = table_of(subject, common, "common_share").query("of == 's04' and span == 'all'")
    assert list(rows["part"]) == ["common", "world", "groups", "trend"]
    np.testing.assert_allclose(rows["median"], np.median(expected, axis=1))
    np.testing.assert_allclose(rows["upper"], np.quantile(expected, 0.95, axis=1))


def test_with_no_spans_named_the_table_has_the_openings_own():
    fit = worlds.fitted(panel := clear_panel(periods=41), {"world": list(panel)}, kept=10)[1]
    shares = table_of(subject_of(fit), common, "common_share").query("of == 'all'")
    told = table_of(subject_of(fit), comovement, "comovement_change").query("measure == 'realised'")
    first, _, last, _ = shares.query("part == 'common'")["median"]
    np.testing.assert_allclose([first, last], told["median"])


@pytest.mark.parametrize("loadings", ["drifting", "constant"])
@pytest.mark.parametrize("volatility", ["stochastic", "constant"])
def test_every_table_takes_a_loner_beside_a_group_with_a_trend(rng, loadings, volatility):
    """Nothing of the loner's may vary over time, though the group's variances do."""
    panel, given = (
        clear_panel(periods=24, series=4),
        {"loadings": loadings, "volatility": volatility},
    )
    study = Study(data={"file": "data.csv"}, model=given)
    model = Model.build(panel, *with_factors(study.model, {"three": list(panel)[:3]}))
    give_trends(model)
    prior = draw_prior(model, rng, 20)
    prior["loadings"] = prior["loadings" if model.drifting else "initial_loadings"]
    prior = model.reported(prior)
    draws = {name: prior[name].reshape(2, 10, *prior[name].shape[1:]) for name in model.dimensions}
    fit = Posterior(DrawsFile(model, draws, {"sampler": {"seed": 1}}, None))
    wanted = {}
    for own in (
        load(name, study) for name in NAMES if name not in ("aggregate", "cycle", "forecast")
    ):
        if own.stage == Stage.ESTIMATES and own.needs <= KIND.offers(study):
            wanted |= own.tables
    tables = tabulate(subject_of(fit, defaults=2, model=given), wanted)
    assert tables["ranking"].set_index("series")["upper"]["s03"] == 0
    pairs = tables["implied_correlations"]
    assert ((pairs["correlation"] == 0) == (pairs["second"] == "s03")).all()
    assert pairs["period"].nunique() == 6


def test_correlations_and_local_variances_are_those_of_pandas(rng):
    panel = worlds.ragged(rng).panel
    expected = panel.corr().mask(np.eye(15, dtype=bool))
    np.testing.assert_allclose(correlations(panel.to_numpy().T), expected)
    path = pd.Series(rng.normal(size=30).cumsum())
    expected = path.rolling(8, center=True).var().bfill().ffill()
    np.testing.assert_allclose(local_variance(path.to_numpy(), 8), expected)


@pytest.mark.parametrize(
    "make", [worlds.unequal, worlds.shared_walk, worlds.lone_leaders, worlds.calming_noise]
)
def test_the_headline_is_near_the_truth(rng, make):
    world = make(rng)
    _, tables = worlds.answer(world.panel, kept=60)
    assert worlds.headline(tables)["median"] == pytest.approx(world.share(), abs=0.04)
    assert tables["answer_check"]["passed"].all()
    parts = tables["common_share"].query("of == span == 'all'").set_index("part")["median"]
    assert parts.drop("common").sum() == pytest.approx(parts["common"], abs=0.02)
    assert (parts["trend"] > 0.1) == (make is worlds.shared_walk)


def test_a_pandemic_and_a_misplaced_decimal_point_are_set_apart(rng):
    world = worlds.opposite(rng)
    panel = world.panel
    panel.iloc[100:102] += np.array([[-30], [30]])
    panel.iloc[20, 3] = 500
    assert worlds.headline(worlds.answer(panel, kept=60)[1])["median"] == pytest.approx(
        world.share(), abs=0.04
    )


def test_a_collapse_in_a_common_recession_is_not_a_series_own(rng):
    """The least that is common is the R² on the true factor, and the most is the planted part."""
    world = worlds.deep_slump(rng)
    table = worlds.answer(world.panel, {"world": list(world.panel)}, kept=60)[1]["common_share"]
    found = table.query("span == 'all' and part == 'common'").set_index("of")["median"]
    for series, common_part in zip(["s00", "s01"], world.common.T, strict=False):
        data = world.panel[series]
        plain = np.corrcoef(data, world.common[:, -1])[0, 1] ** 2
        assert plain < found[series] < common_part.var() / data.var(ddof=0)


@pytest.mark.parametrize("tie", [0.25, 0])
def test_weak_ties_to_other_factors_count_and_chance_does_not(rng, tie):
    """The series of each of three groups load weakly on the two other groups' factors."""
    home = np.eye(3).repeat(6, axis=1)
    loadings = 0.7 * home + tie * (1 - home) * rng.choice([-1, 1], home.shape)
    cycles = worlds.paths(rng, 400, 3, 0.5) @ loadings
    world = worlds.World(cycles, 0.6 * worlds.paths(rng, 400, 18, 0.5))
    factors = {f"g{k}": list(world.panel)[6 * k : 6 * k + 6] for k in range(3)}
    found = worlds.headline(worlds.answer(world.panel, factors, kept=40)[1])["median"]
    assert found == pytest.approx(world.share(), abs=0.04)


def test_what_pairs_share_is_common_in_loud_and_in_quiet_years(rng):
    """The truth is 0.6, and the world's cycle has 0.25 of it. Some cells are missing."""
    world, size = worlds.pairs(rng), np.repeat([[3], [1]], 150, axis=0)
    world.own[rng.random(world.own.shape) < 0.1] = np.nan
    world = worlds.World(size * world.common, size * world.own)
    table = worlds.answer(world.panel, kept=60)[1]["common_share"]
    found = table.query("of == 'all' and part == 'common'")["median"]
    spans = slice(100), slice(100, 200), slice(200, None), slice(None)
    assert list(found) == pytest.approx([world.share(span) for span in spans], abs=0.05)


def test_the_paths_over_time_count_what_pairs_share(rng):
    """The truth is 0.6 throughout, and the factor alone has 0.25."""
    world = worlds.pairs(rng)
    wanted = {"path": comovement.path_table, "ranking": overview.ranking_table}
    subject = subject_of(worlds.fitted(world.panel, kept=60)[1], defaults=2)
    tables = tabulate(subject, wanted | estimates.FIT_TABLES)
    each = comovement.common_shares(tables["variance"], tables["ranking"])
    for table in tables["path"], each:
        assert table["median"].mean() == pytest.approx(world.share(), abs=0.05)


@pytest.mark.parametrize("sign", [1, -1])
def test_each_of_a_pair_shares_the_size_of_their_correlation(rng, sign):
    """That is the closed form, for two series that the factor leaves alone."""
    panel = worlds.mixed(rng, worlds.blocs(rng, 300, [6, 2]), 0.6).panel
    panel["s07"] *= 5 * sign
    model = {"factors": {"world": "all"}, "clusters": [["s07", "s06"]], "trend": "constant"}
    fit = worlds.fitted(panel, {"six": list(panel)[:6]}, 60, model)[1]
    shares = [realised_shares(own, [slice(None)])["groups"].mean() for own in fit.series()]
    assert shares[6:] == pytest.approx([abs(panel["s06"].corr(panel["s07"]))] * 2, abs=0.02)


def test_a_wild_value_counts_only_if_it_goes_with_a_common_recession(rng):
    panel = worlds.unchanged(rng).panel
    panel.iloc[[50, 51, 52]] = -4
    panel.iloc[100] = -18  # as in 2020
    panel.iloc[[20, 50, 51, 52], 0] = -18, -18, 18, -500
    model = Model.build(panel, Study(defaults=1, data={"file": "data.csv"}).model, {})
    assert list(np.flatnonzero(~model.ordinary[0])) == [20, 51, 52, 100]


def test_a_missing_factor_fails_the_check_and_is_mended(rng, monkeypatch):
    panel = worlds.mixed(rng, worlds.blocs(rng, 160, [5, 7]), 0.6).panel
    one = {"s09+s10+s11": list(panel)[5:]}
    check = worlds.answer(panel, one, kept=60)[1]["answer_check"]
    assert not check.query("measure == @common.MISSED")["passed"].item()
    monkeypatch.setattr(structure, "find_factors", lambda panel: (one, [], {}))
    found = structure.find_structure(Problem(panel, worlds.SETTINGS, {}))
    assert list(found["factors"].values()) == [list(panel)[5:], list(panel)[:5]]
    assert [trial["passed"] for trial in found["evidence"]["trials"]] == [False, True]


@pytest.mark.parametrize(
    ("late", "fell", "underlying_fell", "words"),
    [
        (0.5, 0.0, 0.01, "is a lasting one"),
        (0.5, 0.0, 0.2, "need not last"),
        (0.5, 0.0, 0.04, "is 96%, short of the 97.5% that"),
        (0.5, 0.0, 0.99, "need not last: the probability that the underlying share rose is 1%"),
        (0.5, 0.2, 0.01, "no clear change"),
        (0.32, 0.0, 0.01, "no clear change"),
    ],
)
def test_the_opening_says_what_happened_and_then_whether_it_lasts(
    late, fell, underlying_fell, words
):
    change = pd.DataFrame(
        {
            "measure": ["share", "share", "realised", "realised"],
            "span": ["1960 to 1979", "2000 to 2019"] * 2,
            "median": [0.3, 0.4, 0.3, late],
            "members": 7,
            "p_below_first": [np.nan, underlying_fell, np.nan, fell],
        }
    )
    sentences = has_it_changed(change, 7)
    assert f"30% from 1960 to 1979 and {late:.0%} from 2000 to 2019" in sentences[0]
    assert words in sentences[-1]
    assert "lasting" not in has_it_changed(change, 7, of_trend=True)[-1]
    assert "for the 7 series with data in both" in has_it_changed(change, 9)[0]
