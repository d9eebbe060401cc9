"""The type of all arrays. Docstrings give their axes."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
