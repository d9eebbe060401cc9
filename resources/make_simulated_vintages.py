"""Makes data/simulated_vintages/, the SIMULATED economy of the study nowcast-example."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

# Each series' mean growth a month in per cent, its loading, its own noise, and the days from the
# end of a period to its release.
SERIES = {
    "output": (0.18, 0.20, 0.20, 28),
    "production": (0.15, 0.45, 0.45, 16),
    "orders": (0.25, 0.90, 1.50, 26),
    "jobs": (0.10, 0.10, 0.08, 6),
    "hours": (0.05, 0.20, 0.25, 6),
    "sales": (0.30, 0.35, 0.60, 14),
    "incomes": (0.20, 0.15, 0.30, 29),
}
DATES = pd.date_range("2019-07-01", "2019-11-01", freq="SMS")

rng = np.random.default_rng(0)
months = pd.period_range("2005-01", "2019-12", freq="M", name="period")
mean, loading, noise, delay = np.array(list(SERIES.values())).T
cycle = lfilter([0.7], [1, -0.7], rng.standard_normal(len(months)))
growth = mean + np.outer(cycle, loading) + noise * rng.standard_normal((len(months), len(SERIES)))
levels = pd.DataFrame(100 * np.exp(growth.cumsum(axis=0) / 100), months, list(SERIES))
levels["output"] = levels["output"].rolling(3).mean().where(months.month % 3 == 0)
first_errors = 1 + 0.003 * noise * rng.standard_normal(levels.shape)  # revised a month later

folder = Path(__file__).parent / "data" / "simulated_vintages"
folder.mkdir(exist_ok=True)
for date in DATES:
    age = (date - months.end_time).days.to_numpy()[:, None] - delay
    known = levels.mask(age < 30, levels * first_errors).mask(age < 0).dropna(how="all")
    known.round(2).to_csv(folder / f"{date:%Y-%m-%d}.csv")
