"""Chains that go on in rounds, and the choice of a mode. The data are simulated."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from comove.models.bayes import start
from comove.models.bayes.atlas import Atlas
from comove.models.bayes.scouts import run_scouts
from comove.models.mcmc.grouping import average_shares, group_chains, largest_difference
from comove.models.mcmc.rounds import affordable, length, sweeps
from comove.models.mcmc.store import open_draws
from comove.models.scores import difference_error
from comove.settings.sampler import SamplerSettings, ScoutSettings
from in_rounds import blocs, in_rounds, modes_of
from simulated import clear_model, clear_panel, fit, make_model


@given(st.integers(0, 5000), st.integers(1, 50), st.integers(0, 12), st.booleans())
def test_a_round_wants_only_draws_that_the_one_before_kept(warmup, thin, rung, apart):
    def kept(own):
        return range(own["warmup"] + own["thin"], own["warmup"] + own["draws"] + 1, own["thin"])

    first = {"warmup": warmup, "draws": 1000 * thin, "thin": thin}
    before, burnt = kept(length(first, rung)), apart * sweeps(first, rung)
    after = kept(length(first, rung + 1, burnt))
    assert after[0] > burnt
    assert len(after) in (1000, 1500)
    assert all(sweep in before for sweep in after if sweep <= before[-1])


def test_rounds_end_with_the_draws_of_one_run_of_that_length(tmp_path):
    model = clear_model(clear_panel(periods=20, series=4))
    record = in_rounds(model, tmp_path / "auto", thin=1, chains=2)
    assert [own["passed"] for own in record["rounds"]][-2:] == [False, True]
    with open_draws(tmp_path / "auto/posterior.nc") as ours:
        whole = fit(model, tmp_path / "whole", 2, **ours.notes["sampler"])
        with open_draws(whole) as expected:
            assert ours.notes["checksum"] == expected.notes["checksum"]


def test_the_budget_is_kept_to():
    first = SamplerSettings(draws="auto").first.model_dump()
    step = {"least": 1, "rung": 4, "wasted": 0, "burnt": 0}
    assert [sweeps(first, rung) for rung in range(5)] == [22_000, 33_000, 44_000, 66_000, 88_000]
    assert affordable([step], first, 70_000)[0]["sweeps"] == 66_000
    assert affordable([step | {"wasted": 40_000}], first, 70_000) == []
    assert affordable([step | {"burnt": 22_000}], first, 70_000)[0]["sweeps"] == 62_000
    short = SamplerSettings(draws="auto", budget=400).first
    assert short.warmup + short.draws == 400


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.long)])
def test_the_larger_bloc_gets_the_chains(tmp_path, seed):
    record = in_rounds(blocs(5, 3, seed), tmp_path, start="best", scouts=12)
    best, other, *_ = modes_of(record, tmp_path)["modes"]
    assert best["leading_series"]["world"] < "s05" <= other["leading_series"]["world"]
    assert best["score"] - other["score"] > 2 * other["score_error"]
    assert best["chains"] == [1, 2, 3, 4]


def test_of_two_equal_modes_neither_wins_and_the_other_can_be_asked_for(tmp_path):
    record = in_rounds(blocs(4, 4), tmp_path, start="best")
    found = modes_of(record, tmp_path)
    assert "neither wins" in found["message"]
    assert found["message"].endswith(f"sampler.start: scout-{found['modes'][1]['scouts'][0]}.")
    assert [sample["passed"] for sample in record["samples"].values()] == [True]


def test_threads_change_no_scout(tmp_path):
    found = []
    for threads in 1, 3:
        path = tmp_path / f"{threads}.nc"
        run_scouts(blocs(4, 4), ScoutSettings(count=5, sweeps=200), 1, path, threads)
        with open_draws(path) as scouts:
            found.append(scouts.notes["checksum"])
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


def test_one_mode_is_not_scored(tmp_path):
    record = in_rounds(blocs(8, 0), tmp_path, start="best")
    assert [mode["score"] for mode in record["modes"]] == [None]


@pytest.mark.parametrize("leaving", [[2], [1, 2, 3]])
def test_a_mode_that_chains_leave_for_is_scored_and_the_run_goes_on(tmp_path, monkeypatch, leaving):
    """The scouts all sit in the small bloc, and some chains are put in the large one."""
    model, cycles = blocs(5, 3), blocs(5, 3).panel[["s00", "s07"]].to_numpy().T
    large, small = (start._fit_to_factors(model, cycle[None]) for cycle in cycles)
    monkeypatch.setattr("comove.models.bayes.chain.dispersed_start", lambda *_: small)
    usual = Atlas.start

    def astray(self, model, draws, number, count):
        lost = draws[0] == "scouts.nc" and count == 4 and number + 1 in leaving
        return large if lost else usual(self, model, draws, number, count)

    monkeypatch.setattr(Atlas, "start", astray)
    record = in_rounds(model, tmp_path, start="best", scouts=2)
    best, other = modes_of(record, tmp_path)["modes"]
    assert (best["mode"], best["scouts"], best["chains"]) == (2, [], [1, 2, 3, 4])
    assert best["score"] > other["score"]
    assert other["holds"] == (len(leaving) == 1)
    assert f"{len(leaving)} of the 4 chains left mode 1 for mode 2" in record["events"][0]
    assert f"{4 - len(leaving)} of the chains were dropped" in record["events"][-1]
    assert record["rounds"][-1]["passed"]


def test_the_error_of_a_difference_in_independent_scores():
    values = np.random.default_rng(0).normal(1, 2, 4000)
    assert difference_error(values, 0 * values) == pytest.approx(values.std() * 4000**0.5, rel=0.15)
