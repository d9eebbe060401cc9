import numpy as np

from simulated import clear_model, clear_panel, make_model


def test_the_preset_holds_the_numbers_of_section_2_3():
    priors = clear_model(priors="del-negro-otrok").priors  # 100 periods
    assert (priors.intercept.mean[0], priors.intercept.variance[0]) == (2, 1)
    assert (priors.loadings.mean[0], priors.loadings.variance[0]) == (0, 10)
    assert (priors.loading_drift.df, priors.loading_drift.scale[0]) == (10, 0.1)
    assert (priors.error_variance.df, priors.error_variance.scale[0]) == (5, 1)
    assert (priors.volatility_drift.df, priors.volatility_drift.scale) == (100, 0.025)
    np.testing.assert_allclose(1 / priors.factor_ar.variance, [1 / 0.75, 1 / 0.75**2, 1 / 0.75**3])
    np.testing.assert_allclose(1 / priors.error_ar.variance, [0.2 / 0.75, 0.2 / 0.75**2])


def test_a_given_number_is_in_the_panels_units_and_the_rest_is_scaled():
    changes = {"loading_drift": {"scale": 0.3, "df_share": 0.5}, "factor_ar": {"mean": [0.4]}}
    priors = clear_model(priors=changes).priors
    assert priors.loading_drift.df == 50
    np.testing.assert_array_equal(priors.loading_drift.scale, 0.3)
    np.testing.assert_array_equal(priors.factor_ar.mean, [0.4, 0, 0])
    np.testing.assert_allclose(priors.error_variance.scale, clear_panel().std() / 4)
    np.testing.assert_allclose(priors.intercept.mean, clear_panel().mean())


def test_the_priors_of_ritschl_et_al():
    given = {"preset": "ritschl-sarferaz-uebele", "loading_drift": {"df_share": 0.5}}
    priors = make_model(clear_panel(), p=1, q=4, priors=given).priors
    np.testing.assert_allclose(priors.factor_ar.variance, [0.2, 0.1, 0.2 / 3, 0.05])
    np.testing.assert_allclose(priors.error_variance.df * priors.error_variance.scale**2, 0.001)
    assert (priors.error_variance.df, priors.error_ar.variance[0]) == (6, 1)
    assert (priors.loadings.variance[0], priors.loading_drift.df) == (100, 50)
