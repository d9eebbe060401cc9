"""HDF5 lets one process open a file twice only if its locks are set alike."""

import pickle

import pytest
import xarray as xr

import comove
from bundles import STORED
from comove.models.mcmc.store import open_draws


def total(tree):
    return float(tree["posterior"]["intercept"].sum())


@pytest.mark.parametrize("reader", [open_draws, xr.open_datatree])
def test_the_posterior_opens_any_number_of_times_beside_another_reader(reader):
    results = comove.open_results(STORED)
    first = results.posterior
    with reader(results.folder / "posterior.nc"):
        second, third = results.posterior, results.posterior
        third.close()
    assert total(first) == total(second) == total(pickle.loads(pickle.dumps(results.posterior)))


def test_draws_that_cannot_be_opened_are_not_to_be_deleted():
    results = comove.open_results(STORED)
    (results.folder / "posterior.nc").write_text("no draws")
    with pytest.raises(comove.ComoveError, match="cannot be opened") as error:
        _ = results.posterior
    assert "Delete" not in str(error.value)
