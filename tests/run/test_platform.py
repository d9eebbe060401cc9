"""Whatever changes the machine code changes the platform's name, and the kernels' cache."""

import numba
import pytest

from comove.base.environment import platform_name
from comove.models.kernels.jit import kernel_cache


@pytest.mark.parametrize(
    ("name", "value"),
    [("CPU_NAME", "generic"), ("CPU_FEATURES", "-fma"), ("OPT", "0"), ("SLP_VECTORIZE", "1")],
)
def test_numbas_settings_count(name, value, monkeypatch):
    def both():
        numba.config.reload_config()
        return platform_name(), kernel_cache(both, "shape")

    usual = both()
    with monkeypatch.context() as patch:
        patch.setenv(f"NUMBA_{name}", value)
        changed = both()
    assert both() == usual
    assert not set(changed) & set(usual)


def test_the_choice_of_blas_routines_counts(monkeypatch):
    usual = platform_name()
    monkeypatch.setenv("OPENBLAS_CORETYPE", "Nehalem")
    assert platform_name() != usual
