import numpy as np
import pandas as pd

from comove.analyses.outliers import outlier_figure
from comove.report.style import Canvas
from comove.settings.figures import FigureSettings


def test_the_map_is_in_order_of_time_when_the_first_series_starts_late_and_a_year_is_missing():
    rows = [("late", "2003", 1.0), ("early", "2000", 0.1), ("early", "2001", 0.2)]
    table = pd.DataFrame(rows, columns=["series", "period", "probability"]).assign(shock="error")
    mesh = outlier_figure(Canvas(FigureSettings()), table).axes[0].collections[0]
    assert mesh.get_coordinates()[0, :, 0].tolist() == [2000, 2001, 2002, 2003, 2004]
    expected = [[np.nan, np.nan, np.nan, 1.0], [0.1, 0.2, np.nan, np.nan]]
    np.testing.assert_array_equal(mesh.get_array().filled(np.nan), expected)
