"""Chains that go on in rounds, and the choice of a mode. The data are simulated."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from comove.models.bayes import start
from comove.models.bayes.scouts import Mode, best_first, read_modes, run_scouts, score_modes
from comove.models.mcmc.grouping import average_shares, group_chains, largest_difference
from comove.models.mcmc.rounds import lengths, next_round
from comove.models.mcmc.store import open_draws
from comove.models.scores import difference_error
from comove.settings.sampler import SamplerSettings, ScoutSettings
from in_rounds import blocs, choose_mode, in_rounds, modes_of
from simulated import clear_model, clear_panel, fit, make_model


def verdict(length, more=1.0, rhat=1.02):
    return {"passed": False, "sampler": length.model_dump(), "more": more, "max_rhat": rhat}


@given(
    st.integers(0, 5000),
    st.integers(1, 50),
    st.lists(st.tuples(st.floats(0, 9), st.sampled_from([1.02, 1.5, None])), max_size=6),
)
def test_a_round_wants_only_draws_that_the_one_before_kept(warmup, thin, failures):
    def kept(own):
        return range(own.warmup + own.thin, own.sweeps + 1, own.thin)

    sampler = SamplerSettings(warmup=warmup, thin=thin, budget=10**12)
    before = sampler.first
    for more, rhat in failures:
        after = next_round(sampler, verdict(before, more, rhat))
        assert kept(after)[0] > (before.warmup if rhat == 1.02 else before.sweeps)
        assert after.kept in (750, 1000)
        assert 1 < after.draws / before.draws <= 4
        assert all(sweep in kept(before) for sweep in kept(after) if sweep <= before.sweeps)
        before = after


def test_rounds_end_with_the_draws_of_one_run_of_that_length(tmp_path):
    model = clear_model(clear_panel(periods=20, series=4))
    verdicts = in_rounds(model, tmp_path / "auto", thin=1, chains=2)
    assert [own["passed"] for own in verdicts][-2:] == [False, True]
    with open_draws(tmp_path / "auto/posterior.nc") as ours:
        whole = fit(model, tmp_path / "whole", 2, **ours.notes["sampler"])
        with open_draws(whole) as expected:
            assert ours.notes["checksum"] == expected.notes["checksum"]


def test_the_budget_is_kept_to():
    first = SamplerSettings().first
    assert [own.sweeps for own in islice(lengths(first), 4)] == [33_000, 44_000, 66_000, 88_000]
    assert next_round(SamplerSettings(), verdict(first, more=9)).sweeps == 66_000
    assert next_round(SamplerSettings(budget=65_000), verdict(first, more=9)).sweeps == 44_000
    assert next_round(SamplerSettings(budget=32_000), verdict(first)) is None
    assert next_round(SamplerSettings(), verdict(first, rhat=2)).sweeps == 62_000
    assert next_round(SamplerSettings(draws=20_000), verdict(first)) is None
    short = SamplerSettings(draws="auto", budget=400).first
    assert short.warmup + short.draws == 400


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.long)])
def test_the_larger_bloc_gets_the_chains(tmp_path, seed):
    in_rounds(blocs(5, 3, seed), tmp_path, start="best", scouts=12)
    best, other, *_ = modes_of(tmp_path)["modes"]
    assert best["leading_series"]["world"] < "s05" <= other["leading_series"]["world"]
    assert best["score"] - other["score"] > 2 * other["score_error"]
    assert best["chains"] == [1, 2, 3, 4]


def test_of_two_equal_modes_neither_wins_and_the_other_can_be_asked_for(tmp_path):
    verdicts = in_rounds(blocs(4, 4), tmp_path, start="best")
    found = modes_of(tmp_path)
    assert "neither wins" in found["message"]
    assert found["message"].endswith(f"sampler.start: scout-{found['modes'][1]['scouts'][0]}.")
    assert verdicts[-1]["passed"]


@pytest.mark.parametrize(
    ("lead", "same", "order"), [(1, {}, [0, 1, 2]), (50, {}, [1, 0, 2]), (1, {2: 1}, [1, 0, 2])]
)
def test_the_most_found_mode_is_best_unless_another_clearly_beats_it(lead, same, order):
    noise = np.random.default_rng(0).normal(size=(3, 50))
    slabs = noise - noise.mean(axis=1, keepdims=True) + np.array([[0], [lead], [-1]]) / 50
    assert best_first(list(slabs), [10, 8, 6], same) == order


def test_threads_change_no_scout_and_no_score(tmp_path):
    found = []
    for threads in 1, 3:
        path = tmp_path / f"{threads}.nc"
        run_scouts(blocs(4, 4), ScoutSettings(count=5, sweeps=200), 1, path, threads)
        with open_draws(path) as scouts:
            found.append((scouts.notes["checksum"], score_modes(blocs(4, 4), scouts, 1, threads)))
    assert len(found[0][1]) == 2
    assert found[0] == found[1]


def test_modes_that_differ_in_a_few_years_are_told_apart():
    model = make_model(clear_panel(periods=160, series=3), p=0, q=0, volatility="constant")
    loadings = np.random.default_rng(0).normal(1, 0.02, (3, 50, 3, 160))
    loadings[2, :, 1, -10:] *= 3
    draws = {"loadings": loadings, "error_variance": np.ones((3, 50, 3))}
    assert group_chains(average_shares(model, draws)) == [[0, 1, 2]]
    shares = average_shares(model, draws, fine=True)
    assert group_chains(shares) == [[0, 1], [2]]
    expected = "the world share of s01 from 2017Q3 to 2019Q4 is 90% against 50%"
    assert largest_difference(shares, [2], [0, 1]) == expected


def test_modes_that_differ_in_one_series_own_dynamics_are_told_apart():
    model = make_model(clear_panel(series=3), p=1, q=0, loadings="constant", volatility="constant")
    ar = np.random.default_rng(0).normal(0, 0.001, (2, 50, 3, 1))
    ar[1, :, 2] += 0.3
    ones = np.ones((2, 50, 3))
    shares = average_shares(model, {"loadings": ones, "error_variance": ones, "error_ar": ar}, True)
    assert group_chains(shares) == [[0], [1]]
    assert "AR coefficient of s02 is 0.30 against" in largest_difference(shares, [1], [0])


def test_modes_that_differ_in_one_loadings_sign_are_told_apart_and_mirror_images_are_not():
    model = make_model(clear_panel(series=4), p=0, q=0, loadings="constant", volatility="constant")
    signs = np.array([[1, 1, 1, 1], [-1, -1, -1, -1], [1, 1, 1, -1]])[:, None]
    loadings = signs * np.random.default_rng(0).normal(1, 0.002, (3, 50, 4))
    shares = average_shares(model, {"loadings": loadings, "error_variance": loadings**0}, True)
    assert group_chains(shares) == [[0, 1], [2]]
    expected = "the world share of s03, with its loading's sign, is -50% against 50%"
    assert largest_difference(shares, [2], [0, 1]) == expected


def test_one_mode_is_not_scored(tmp_path):
    choose_mode(blocs(8, 0), tmp_path, scouts=4)
    assert read_modes(tmp_path / "scouts.json") == [Mode(1, [1, 2, 3, 4])]


@pytest.mark.parametrize("leaving", [[2], [1, 2, 3, 4]])
def test_chains_that_leave_their_mode_are_reported(tmp_path, monkeypatch, leaving):
    """The scouts all sit in the small bloc, and some chains are put in the large one."""
    model, cycles = blocs(5, 3), blocs(5, 3).panel[["s00", "s07"]].to_numpy().T
    large, small = (start._fit_to_factors(model, cycle[None]) for cycle in cycles)
    monkeypatch.setattr("comove.models.bayes.scouts.dispersed_start", lambda *_: small)
    monkeypatch.setattr(
        "comove.models.bayes.scouts.start_in_mode",
        lambda *given: large if given[-1] + 1 in leaving else small,
    )
    verdicts = in_rounds(model, tmp_path, start="best", scouts=2, draws=4000, thin=4)
    found = modes_of(tmp_path)
    modes = {mode["mode"]: mode for mode in found["modes"]}
    assert (modes[2]["scouts"], modes[2]["chains"]) == ([], leaving)
    assert verdicts[-1]["passed"] == (len(leaving) == 4) != modes[1]["holds"]
    said = "started in mode 1, and left it" if len(leaving) == 4 else "split between mode 1 and 2"
    assert said in found["message"]


def test_the_error_of_a_difference_in_independent_scores():
    values = np.random.default_rng(0).normal(1, 2, 4000)
    assert difference_error(values, 0 * values) == pytest.approx(values.std() * 4000**0.5, rel=0.15)
