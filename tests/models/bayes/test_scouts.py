"""Leading a scout through the spells. The data are simulated, but for FRED-QD."""

import numpy as np
import pytest

from comove.data.read.sources import Finder
from comove.data.transform.clean import load_panel
from comove.models.bayes.model import Model
from comove.models.bayes.scouts import lead_scout, run_scouts, start_chain, start_scout
from comove.models.bayes.structure import find_structure
from comove.models.interface import Problem
from comove.models.mcmc.store import open_draws
from comove.models.structure import with_factors
from comove.settings.sampler import ChainSettings, ScoutSettings
from comove.settings.study import Study
from simulated import EXTRAS, frame, make_model

PEAK, JUMP = 150, -300


def jumping(count):
    """In a spell, so many of a group's twelve series jump together."""
    rng = np.random.default_rng(0)
    factors, errors = rng.standard_normal((160, 2)), rng.standard_normal((160, 28))
    factors[PEAK, 0], errors[PEAK] = -8, 4 * errors[PEAK]
    loadings = rng.uniform(0.6, 1.2, (2, 28))
    loadings[1, :16] = 0
    values = factors @ loadings + errors
    values[PEAK, -count:] += JUMP * loadings[1, -count:]
    return make_model(frame(values), [range(16, 28)], priors="standard", **EXTRAS)


@pytest.mark.parametrize(("count", "shared"), [(3, 0), (12, 1)])
def test_a_led_scout_keeps_a_jump_in_the_factor_only_if_the_group_shares_it(count, shared):
    model = jumping(count)
    lead_scout(scout := start_scout(model, 1, 1), 2000)
    assert 300 < scout.sweeps < 400
    scout.advance(600)
    draws = scout.draw(20, 5)
    part = draws["loadings"][:, -1, PEAK] * draws["factors"][:, 1, PEAK]
    assert part.mean() / model.panel.iloc[PEAK, -1] == pytest.approx(shared, abs=0.1)


def test_a_chain_goes_on_from_where_a_led_scout_ended(tmp_path):
    model = jumping(12)
    run_scouts(model, ScoutSettings(count=2, sweeps=200), 1, tmp_path / "scouts.nc")
    chain = start_chain(model, ChainSettings(start="scout-2"), 1, 200)
    with open_draws(tmp_path / "scouts.nc") as scouts:
        assert np.array_equal(scouts.read(1, -1)["error_variance"], chain.get("error_variance"))


@pytest.mark.long
def test_most_scouts_take_the_jumps_of_2020_in_fred_qd_for_one_shock(mirror, tmp_path):
    """Just over half do, and one in five unled. Chains from the rest reach that mode late."""
    study = Study(data={"file": "panels/fred_qd.csv", "transform": "none"})
    panel = load_panel(study.data, Finder(mirror, {}, [], mirror)).panel
    factors = find_structure(Problem(panel, study.model, {}))["factors"]
    model = Model.build(panel, *with_factors(study.model, factors))
    factor = next(k for k, name in enumerate(factors) if "GFDEBTNx" in name)
    run_scouts(model, study.scouts, study.sampler.seed, tmp_path / "scouts.nc", threads=2)
    with open_draws(tmp_path / "scouts.nc") as scouts:
        sizes = scouts.draws["factors"][:, -1, factor, panel.index.get_loc("2020Q2")]
    assert np.median(np.abs(sizes)) > 80
