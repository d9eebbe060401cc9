"""Where downloads and compiled kernels are kept between runs."""

import os
import tempfile
from pathlib import Path

from platformdirs import user_cache_path

from comove.base.errors import ComoveError


def cache_folder() -> Path:
    """The user's cache folder for comove, or the one that COMOVE_CACHE names."""
    return Path(os.environ.get("COMOVE_CACHE") or user_cache_path("comove")).expanduser()


def writable_cache() -> Path:
    """That folder, made if need be, as an absolute path."""
    folder = cache_folder().absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise ComoveError(
            f"The cache folder {folder} cannot be written: {error.strerror}. Set the environment "
            "variable COMOVE_CACHE to a folder that can."
        ) from None
    return folder
