"""Finding the factors. The data are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal
from statsmodels.multivariate.factor import Factor
from statsmodels.multivariate.factor_rotation import rotate_factors

import worlds
from comove.models.bayes.clusters import expected_errors
from comove.models.bayes.discovery import find_factors, with_group, with_slower
from comove.models.bayes.spells import Spells, unheard_of
from comove.models.static import fit_static, fit_unrestricted, varimax
from simulated import slowed


def members(panel):
    return [[int(name[1:]) for name in own] for own in find_factors(panel)[0].values()]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_the_static_fit_is_that_of_statsmodels(rng):
    panel = worlds.mixed(rng, worlds.blocs(rng, 300, [4, 5]), 0.5).panel
    data = ((panel - panel.mean()) / panel.std(ddof=0)).to_numpy()
    expected = Factor(data, 2, method="ml").fit().uniqueness
    np.testing.assert_allclose(fit_unrestricted(data, 2).noise, expected, atol=0.02)


def test_the_static_likelihood_with_gaps_is_the_dense_one(rng):
    data = worlds.ragged(rng).panel.to_numpy()
    member = np.arange(15)[:, None] >= [0, 6]
    fit = fit_static(data, 0.5 * member, member)
    covariance, expected = fit.loadings @ fit.loadings.T + np.diag(fit.noise), 0.0
    for row, seen in zip(data, np.isfinite(data), strict=True):
        expected += multivariate_normal(cov=covariance[np.ix_(seen, seen)]).logpdf(row[seen])
    constant = 0.5 * np.log(2 * np.pi) * np.isfinite(data).sum()
    assert fit.log_likelihood - constant == pytest.approx(expected)
    assert not fit.loadings[~member].any()


@pytest.mark.parametrize(
    ("world", "expected"),
    [
        (worlds.unequal, [range(8, 20), range(3, 8), range(3)]),
        (worlds.ragged, [range(6, 15), range(6)]),
        (worlds.opposite, [range(10)]),
        (worlds.slow_errors, [range(20)]),
        (worlds.calming_noise, []),
    ],
    ids=lambda given: getattr(given, "__name__", ""),
)
def test_what_was_planted_is_found(rng, world, expected):
    """Of the dozens of loadings that are 0, one may pass for more by chance."""
    found = list(zip(map(set, members(world(rng).panel)), map(set, expected), strict=True))
    assert all(ours >= planted for ours, planted in found)
    assert sum(len(ours - planted) for ours, planted in found) <= 1


@pytest.mark.parametrize("sign", [1, -1])
def test_twins_get_a_factor_and_leave_the_broad_one_to_the_rest(rng, sign):
    panel = worlds.mixed(rng, worlds.blocs(rng, 300, [12]), 0.2).panel
    panel["s01"] = sign * (panel["s00"] + 0.3 * panel["s00"].std() * rng.normal(size=300))
    factors = find_factors(panel)[0]
    assert factors == {"world": list(panel), "s00+s01": ["s00", "s01"]}


def test_a_panel_may_be_nothing_but_twins(rng):
    found = members(worlds.mixed(rng, worlds.blocs(rng, 200, [2, 2]), 0.95).panel)
    assert [own for own in found if len(own) == 2] in ([[0, 1], [2, 3]], [[2, 3], [0, 1]])


def test_two_series_that_only_follow_the_cycle_closely_are_no_twins(rng):
    noise = np.r_[0.2, 0.2, np.full(10, 1.5)] * rng.normal(size=(300, 12))
    panel = pd.DataFrame(rng.normal(size=(300, 1)) + noise).add_prefix("s")
    assert list(find_factors(panel)[0]) == ["world"]
    assert list(find_factors(panel[["s0", "s1"]])[0]) == ["world"]


def test_groups_of_four_are_found_among_160_series_and_none_is_invented(rng):
    """Each adds under a point to the mean share. Half of the series are in none."""
    small = 0.75 * worlds.blocs(rng, 300, [4] * 40) * (np.arange(160) < 80)
    cycles = 0.55 * worlds.blocs(rng, 300, [160]) + small
    panel = worlds.World(cycles, 0.7 * worlds.paths(rng, 300, 160)).panel
    found = find_factors(panel)
    assert list(found.factors) == ["world"]
    assert sorted(found.clusters) == sorted(map(sorted, np.reshape(list(panel)[:80], (20, 4))))


def test_a_pair_and_a_slight_group_are_clusters_and_no_others_are(rng):
    small = worlds.blocs(rng, 300, [2, 3, 55]) * np.repeat([0.6, 0.6, 0], [2, 3, 55])
    cycles = 0.55 * worlds.blocs(rng, 300, [60]) + small
    found = find_factors(worlds.World(cycles, 0.7 * worlds.paths(rng, 300, 60)).panel)
    assert list(found.factors) == ["world"]
    assert found.clusters == [["s00", "s01"], ["s02", "s03", "s04"]]


def test_the_errors_expected_products_are_those_of_dense_algebra(rng):
    data = worlds.mixed(rng, worlds.blocs(rng, 80, [3, 4]), 0.5).panel.to_numpy()
    member = np.arange(7)[:, None] >= [0, 3]
    fit = fit_static(data, 0.5 * member, member)
    noise = np.diag(fit.noise)
    gain = noise @ np.linalg.inv(fit.loadings @ fit.loadings.T + noise)
    expected = gain @ data.T @ data @ gain.T + len(data) * (noise - gain @ noise)
    rows = expected_errors(data, fit)
    np.testing.assert_allclose(rows.T @ rows, expected, atol=1e-8)


def test_neither_the_columns_order_nor_a_year_less_changes_the_factors(rng):
    panel = worlds.unequal(rng).panel
    assert find_factors(panel.iloc[:, ::-1]) == find_factors(panel)
    assert list(find_factors(panel[4:])[0]) == list(find_factors(panel)[0])


def test_a_world_cycle_stands_apart_from_three_regions(rng):
    cycles = 0.7 * worlds.blocs(rng, 240, [18]) + 0.7 * worlds.blocs(rng, 240, [6, 6, 6])
    world, *regions = members(worlds.mixed(rng, cycles, 0.6).panel)
    assert world == list(range(18))
    assert sorted(regions) == np.arange(18).reshape(3, 6).tolist()


def test_slower_series_join_the_groups_that_they_move_with(rng):
    cycles = worlds.blocs(rng, 360, [6, 6])
    cycles = np.column_stack([cycles, (cycles[:, 0] + cycles[:, 6]) / np.sqrt(2), cycles[:, 0]])
    panel, ties = slowed(worlds.mixed(rng, cycles, 0.6, frequency="M").panel, {12: 3, 13: 3})
    faster = panel.iloc[:, :12]
    found = with_slower(find_factors(faster)[0], faster, panel, ties)
    numbers = sorted([int(name[1:]) for name in own] for own in found.values())
    assert numbers == [[*range(6), 12, 13], [*range(6, 13)]]


def test_a_further_group_is_named_for_its_members_and_never_repeats_one():
    series, loadings = pd.Index(list("abcdef")), np.array([0.1, 0.3, -0.6, 0.5, 0.4, 0])
    found = with_group({"world": list(series)}, series, loadings)
    assert found == {"world": list(series), "c+d+e": list("bcde")}
    assert with_group(found, series, loadings) == found


@pytest.mark.parametrize(
    ("year", "size", "apart"),
    [(1974, 6, False), (2009, 5, False), (2020, 4, True), (1990, 9, True)],
)
def test_only_what_is_outside_experience_is_set_apart(year, size, apart):
    years = np.arange(1960, 2023)
    inside, rough = np.isin(years, [year, year + 1]), np.where(years == year, size, 1.0)
    found = unheard_of(Spells(inside, rough, 3.5, 0, 1), pd.Index(years.astype(str)))
    np.testing.assert_array_equal(found, inside & apart)


@pytest.mark.parametrize("shape", [(7, 2), (19, 3), (40, 6)])
def test_the_rotation_is_statsmodels(shape):
    loadings = np.random.default_rng(0).normal(0, 0.4, shape)
    np.testing.assert_allclose(varimax(loadings), rotate_factors(loadings, "varimax")[0], atol=1e-6)


def test_the_weak_cycles_of_six_countries_and_four_sectors_are_counted():
    errors = []
    for rng in map(np.random.default_rng, range(6)):
        cycles = 0.4 * worlds.blocs(rng, 140, [24]) + 0.5 * worlds.blocs(rng, 140, [4] * 6)
        cycles += 0.45 * np.tile(worlds.paths(rng, 140, 4, 0.4), 6)
        world = worlds.World(cycles, 0.65 * worlds.paths(rng, 140, 24))
        errors.append(
            worlds.headline(worlds.answer(world.panel, kept=60)[1])["median"] - world.share()
        )
    assert np.abs(errors).mean() < 0.03
