"""Files in each released format, made from simulated data, must open in every later release."""

import shutil
from dataclasses import replace

import arviz_stats
import numpy as np
import pytest

import comove
from comove.analyses import estimates, realised
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.store import create_draws, open_draws
from comove.models.ml.model import LikelihoodModel
from comove.models.ml.starts import read_starts
from comove.run.project import Project
from comove.settings.model import ModelSettings
from simulated import EXTRAS, ROOT, clear_model, clear_panel, subject_of, table_of

STORED = ROOT / "tests/stored"


@pytest.mark.parametrize(
    ("name", "total"),
    [
        ("posterior-1.nc", 1004.9679503347251),
        ("chain-1.nc", 116.57357770429138),
    ],
)
def test_draws_open_whole(name, total):
    with open_draws(STORED / name) as file:
        assert len(file.draws) == 11
        assert sum(variable[...].sum() for variable in file.draws.values()) == pytest.approx(total)
        assert file.model.membership.sum().to_dict() == {"world": 4, "g0": 2}
        assert np.isfinite(
            table_of(subject_of(Posterior(file)), estimates, "variance")["median"]
        ).all()


def test_draws_in_four_bytes_open_whole():
    with open_draws(STORED / "posterior-2.nc") as file:
        assert (len(file.draws), file.draws["factors"].dtype) == (12, np.float32)
        assert sum(v[...].sum() for v in file.draws.values()) == pytest.approx(912.2461466289847)


@pytest.mark.parametrize(
    ("run", "total"),
    [
        ("lean-2", 536.7743866318558),
        ("lean-2-signs-only", 127.77256087336369),
        ("lean-4", 1338.8581137258498),
    ],
)
def test_a_lean_chain_opens_whole(run, total):
    with open_draws(STORED / run / "chains/1.nc") as file:
        file.verify()
        assert file.notes["lent"]
        assert sum(v[...].sum() for v in file.draws.values()) == pytest.approx(total)


@pytest.mark.parametrize(
    ("name", "own_share", "variance"),
    [
        ("posterior-1.nc", 0.24685872947857695, 42.54424882521001),
        ("posterior-2.nc", 0.1920400170756905, 30.13569604129387),
        ("extras-2.nc", 0.26881465721553943, 2.0656313345688773),
        ("found-3.nc", 0.7182233464182697, 1.231874112200243),
    ],
)
def test_draws_give_the_shares_that_their_release_gave(name, own_share, variance):
    with open_draws(STORED / name) as file:
        table = table_of(subject_of(Posterior(file)), estimates, "variance")
    means = table.groupby(["component", "measure"])["median"].mean()
    assert means["idiosyncratic", "share"] == pytest.approx(own_share, rel=1e-9)
    assert means["total", "variance"] == pytest.approx(variance, rel=1e-9)


def test_draws_that_hold_no_priors_get_those_of_their_release():
    """If a rule for the priors changes, `Bayes.restore` must keep the old one for these files."""
    with open_draws(STORED / "extras-2.nc") as file:
        priors = file.model.priors
    found = priors.trend.own, priors.trend.weights, priors.floor, priors.spells.rough
    expected = 0.3369455577526818, 1.2665901465985197, 2.1941188588338667, 36.03645610532642
    assert [own.sum() for own in found] == pytest.approx(expected, rel=1e-9)
    assert list(np.flatnonzero(priors.spells.periods)) == [9, 10, 14, 15]


def test_new_draws_keep_their_priors_whatever_the_rules_become(tmp_path):
    model = clear_model(clear_panel(periods=24), priors="standard", **EXTRAS)
    model = replace(model, priors=replace(model.priors, floor=np.arange(8.0)))
    with create_draws(tmp_path / "draws.nc", model, [1], 0, {}):
        pass
    with open_draws(tmp_path / "draws.nc") as file:
        np.testing.assert_equal(vars(file.model.priors), vars(model.priors))


def test_the_realised_parts_add_up_to_the_data():
    with open_draws(STORED / "extras-2.nc") as file:
        table = table_of(subject_of(Posterior(file)), realised, "realised_variance")
    means = table.pivot(index=["series", "span"], columns="component", values="mean")
    assert {"trend", "covariance"} < set(means)
    np.testing.assert_allclose(means.pop("data"), means.sum(axis=1))


def test_a_stored_start_keeps_its_meaning():
    panel = clear_panel(periods=8, series=4)
    panel.iloc[0, 1] = np.nan
    (start,) = read_starts([STORED / "starts-1.json"])
    model = LikelihoodModel(panel, ModelSettings(kind="ml"), {})
    assert start.converged
    assert model.evaluate(np.array(start.vector))[0] == pytest.approx(start.loglike, rel=1e-9)


def test_a_stored_regression_opens_whole():
    with open_draws(STORED / "regression-1.nc") as file:
        assert sum(v[...].sum() for v in file.draws.values()) == pytest.approx(1170.4478221064273)
        assert file.model.basis.drift.shape == (3, 2, 2)
        assert np.isfinite(
            table_of(subject_of(Posterior(file)), estimates, "variance")["median"]
        ).all()


def test_a_stored_bundle_opens_whole():
    results = comove.open_results(STORED / "bundle-1.zip")
    assert results.panel.shape == (12, 3)
    assert not results.verdict["passed"]
    with open_draws(results.folder / "posterior.nc") as file:
        assert {"error_outlier_variance", "missing_errors"} <= set(file.draws)
        found = table_of(subject_of(Posterior(file)), estimates, "variance")
    both = found.merge(results.table("variance"), on=["series", "period", "component", "measure"])
    assert len(both) == len(found) > 0.8 * len(results.table("variance"))
    np.testing.assert_allclose(both["median_x"], both["median_y"], rtol=1e-6)
    assert Project({"studies": str(results.folder.parents[1] / "simulated.yaml")}).chosen


@pytest.mark.parametrize("name", ["posterior-1.nc", "regression-1.nc", "extras-2.nc", "found-3.nc"])
def test_arviz_summarises_the_draws_as_they_are(tmp_path, name):
    shutil.copy(STORED / name, tmp_path / "posterior.nc")
    tree = comove.Results(tmp_path).posterior
    summary = arviz_stats.summary(tree, kind="stats", round_to="none")
    draws, first = tree["posterior"], tree["constant_data"].isel(loading=0)
    assert first["loading"].item().startswith(first["loading_series"].item())
    assert len(summary) == sum(own[0, 0].size for own in draws.data_vars.values())
    name = draws["series"][0].item()
    expected = draws["error_variance"].sel(series=name).mean().item()
    assert summary.loc[f"error_variance[{name}]", "mean"] == pytest.approx(expected)
