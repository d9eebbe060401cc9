import numba
import numpy as np
import pytest
from llvmlite.binding import Linkage, parse_bitcode
from numba.core.itanium_mangler import mangle_type

from comove.models.bayes.kernels.structures import Orders
from comove.models.bayes.kernels.sweep import sweep
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.start import guided_start
from comove.models.kernels import jit
from comove.models.kernels.jit import Fixed
from simulated import clear_model


def test_a_kernel_that_allocates_does_not_compile():
    @jit.kernel
    def wasteful(size):
        return np.zeros(size).sum()

    with pytest.raises(Exception, match="NRT"):
        numba.njit(lambda: wasteful(3))()


def test_cache_folder_follows_the_text_of_every_kernel_file(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "__file__", str(tmp_path / "jit.py"))
    folders = []
    for text in "x = 1", "x = 2", "x = 1":
        (tmp_path / "callee.py").write_text(text)
        folders.append(jit.kernel_cache(sweep, "any"))
    assert folders[0] == folders[2] != folders[1]


def test_cached_weights_stay_in_step_with_the_volatilities():
    model, rng = clear_model(), np.random.default_rng(1)
    sampler = Sampler(model, guided_start(model, rng), rng)
    sampler.advance(3000)
    for process in sampler.state.factors, sampler.state.errors:
        np.testing.assert_allclose(process.weight, np.exp(-2 * process.log_volatility), rtol=1e-13)


def test_two_lag_orders_never_share_a_symbol():
    pairs = (Orders(*map(Fixed, sizes)) for sizes in [(2, 3), (2, 1)])
    assert len({mangle_type(numba.typeof(orders)) for orders in pairs}) == 2


def test_the_stored_sweep_offers_no_symbol_that_other_code_could_link_to():
    """LLVM's loader would take even an internal one, whose arguments may have been changed."""
    model, rng = clear_model(), np.random.default_rng(1)
    Sampler(model, guided_start(model, rng), rng)
    paths = list(jit.kernel_cache(sweep, "any").parent.glob("sweep-*/code.bc"))
    assert paths
    for path in paths:
        module = parse_bitcode(path.read_bytes())
        defined = (own for own in module.functions if not own.is_declaration)
        named = [own.name for own in defined if own.linkage != Linkage.private]
        assert named == ["sweep"]
