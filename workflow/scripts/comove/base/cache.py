"""Where downloads and compiled kernels are kept between runs."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path:
    """The user's cache folder for comove, or the one that COMOVE_CACHE names."""
    return Path(os.environ.get("COMOVE_CACHE") or user_cache_path("comove")).expanduser()
