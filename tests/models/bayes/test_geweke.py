import pytest

from geweke import largest_discrepancy, small_model
from simulated import EXTRAS

# It has fewer degrees of freedom than there are periods, so h is not overrelaxed.
WEAK = {"volatility_drift": {"df": 6, "scale": 0.1}}


def long(*values):
    return pytest.param(*values, marks=pytest.mark.long)


def assert_keeps_the_prior(model, longer=1):
    moment, t, limit = largest_discrepancy(model, longer=longer)
    print(f"{moment}: t = {t:.2f}, limit {limit:.2f}")
    assert t < limit, moment


@pytest.mark.parametrize("gaps", [long(False), True])
@pytest.mark.parametrize(
    ("loadings", "volatility"),
    [
        ("drifting", "stochastic"),
        long("drifting", "constant"),
        long("constant", "stochastic"),
        ("constant", "constant"),
    ],
)
def test_every_switch(loadings, volatility, gaps):
    assert_keeps_the_prior(small_model(gaps, loadings=loadings, volatility=volatility))


@pytest.mark.parametrize(
    "settings",
    [
        {"gaps": True, "priors": WEAK},
        long({"gaps": True}),
        long({"volatility": "constant", "masked": [3, 6]}),
        long({"loadings": "constant"}),
    ],
    ids=str,
)
def test_outliers(settings):
    assert_keeps_the_prior(small_model(errors="outlier-robust", **{"gaps": False} | settings))


@pytest.mark.parametrize(("intercept", "longer"), [(True, 1), long(False, 4)])
def test_many_factors_over_two_packs_with_p_above_q(intercept, longer):
    """A longer chain shows a true error more clearly, and its batches' means are nearer normal."""
    nested = [[0, 1, 2, 3, 9], [1, 9], [4, 5]]
    assert_keeps_the_prior(small_model(True, 10, nested, p=1, q=0, intercept=intercept), longer)


@pytest.mark.parametrize(
    "settings",
    [
        long({}),
        {"gaps": True, "masked": [3]},
        long({"size": 5, "nested": [(0, 1, 2), (2, 3)], "world": False}),  # overlap, and a loner
        long({"loadings": "constant", "errors": "normal", "trend": "constant"}),
        long({"volatility": "constant", "errors": "outlier-robust", "loading_scale": "fixed"}),
    ],
    ids=str,
)
def test_the_extras(settings):
    assert_keeps_the_prior(
        small_model(**{"gaps": False} | EXTRAS | {"noise_floor": 0.8} | settings)
    )


@pytest.mark.parametrize(
    "settings",
    [long({"spans": {2: 3}}), EXTRAS | {"noise_floor": 0.8, "masked": [0], "spans": {1: 2, 2: 2}}],
    ids=["one slower series", "two, with the extras"],
)
def test_slower_series(settings):
    assert_keeps_the_prior(small_model(**{"gaps": False} | settings))
