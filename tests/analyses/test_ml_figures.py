import pandas as pd
from matplotlib.colors import to_hex

from comove.analyses import likelihood
from comove.report.style import Canvas
from comove.settings.figures import FigureSettings


def test_a_region_has_one_colour_in_the_bars_and_the_factors():
    canvas = Canvas(FigureSettings())
    factors = pd.DataFrame({"factor": ["world", "east", "west"], "period": "2000"})
    factors = factors.assign(median=0.0, lower=-1.0, upper=1.0)
    tests = pd.DataFrame({"series": ["a", "b"], "group": ["west", "east"], "q": 5, "critical": 21})
    paths = {
        axes.get_title("left"): to_hex(axes.lines[0].get_color())
        for axes in likelihood.factor_figure(canvas, factors).axes
    }
    bars = likelihood.ljung_box_figure(canvas, tests, factors).axes[0].patches
    assert [to_hex(bar.get_facecolor()) for bar in bars] == [paths["west"], paths["east"]]
