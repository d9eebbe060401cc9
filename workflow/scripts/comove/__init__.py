"""Dynamic factor models of how economies move together.

`fit`, `open_results`, `Results` and `ComoveError` are the public names. The packages are base,
settings, data, models, report, analyses and run. None imports a later one.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from comove.base.errors import ComoveError

if TYPE_CHECKING:
    from comove.api import Results, fit, open_results

__version__ = "0.2.0"
__all__ = ["ComoveError", "Results", "fit", "open_results"]


def __getattr__(name: str) -> Any:
    """Every job imports this package, and few need what the API loads."""
    if name not in __all__:
        raise AttributeError(f"module 'comove' has no attribute '{name}'")
    return getattr(import_module("comove.api"), name)
