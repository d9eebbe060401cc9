"""Files in each released format, made from simulated data, must open in every later release."""

import numpy as np
import pytest

import comove
from comove.analyses import estimates
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.store import open_draws
from comove.models.ml.model import LikelihoodModel
from comove.models.ml.store import read_starts
from comove.run.project import Project
from comove.settings.model import ModelSettings
from simulated import ROOT, clear_panel, subject_of, table_of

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
        file.verify()
        assert (len(file.draws), file.draws["factors"].dtype) == (12, np.float32)
        assert sum(v[...].sum() for v in file.draws.values()) == pytest.approx(912.2461466289847)


@pytest.mark.parametrize(
    ("run", "total"), [("lean-2", 536.7743866318558), ("lean-2-signs-only", 127.77256087336369)]
)
def test_a_lean_chain_opens_whole(run, total):
    with open_draws(STORED / run / "chains/1.nc") as file:
        file.verify()
        assert file.notes["lent"]
        assert sum(v[...].sum() for v in file.draws.values()) == pytest.approx(total)


def test_a_stored_start_keeps_its_meaning():
    panel = clear_panel(periods=8, series=4)
    panel.iloc[0, 1] = np.nan
    (start,) = read_starts([STORED / "starts-1.json"])
    model = LikelihoodModel(panel, ModelSettings(kind="ml"), {})
    assert start.converged
    assert model.evaluate(np.array(start.vector))[0] == pytest.approx(start.loglike, rel=1e-9)


def test_a_stored_regression_opens_whole():
    with open_draws(STORED / "regression-1.nc") as file:
        file.verify()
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
        file.verify()
        assert {"error_outlier_variance", "missing_errors"} <= set(file.draws)
        found = table_of(subject_of(Posterior(file)), estimates, "variance")
    both = found.merge(results.table("variance"), on=["series", "period", "component", "measure"])
    assert len(both) == len(found) > 0.8 * len(results.table("variance"))
    np.testing.assert_allclose(both["median_x"], both["median_y"], rtol=1e-6)
    assert Project({"studies": str(results.folder.parents[1] / "simulated.yaml")}).chosen
