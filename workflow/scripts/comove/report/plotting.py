"""The one place that imports matplotlib, so that no `matplotlibrc` has a say in a figure."""

from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

# The first import reads the first matplotlibrc that it finds, and looks in the working folder
# before the user's own. That folder may be a stranger's bundle.
with TemporaryDirectory() as folder, chdir(folder):
    Path("matplotlibrc").touch()
    import matplotlib

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontEntry, FontProperties, fontManager
from matplotlib.patches import Patch
from matplotlib.path import Path as Outline
from matplotlib.textpath import TextPath
from matplotlib.ticker import FixedLocator, MaxNLocator
from matplotlib.transforms import Affine2D, Bbox, IdentityTransform

__all__ = [
    "Affine2D",
    "Axes",
    "Axis",
    "Bbox",
    "Figure",
    "FixedLocator",
    "FontEntry",
    "FontProperties",
    "IdentityTransform",
    "MaxNLocator",
    "Outline",
    "Patch",
    "RendererAgg",
    "RendererBase",
    "TextPath",
    "fontManager",
    "matplotlib",
    "seaborn",
    "use_style",
]


def seaborn() -> ModuleType:
    """It is slow to import, so only a figure that draws with it asks for it."""
    import seaborn

    return seaborn


def use_style(style: dict[Any, Any]) -> None:
    """Start from the defaults, in case the caller's program imported matplotlib before us."""
    matplotlib.rcdefaults()
    matplotlib.rcParams.update(style)
