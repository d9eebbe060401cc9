"""A sweep beside statsmodels' simulation smoother, and how its cost grows with the model."""

from collections.abc import Callable
from typing import Any

import numpy as np
from statsmodels.tsa.statespace.simulation_smoother import SIMULATION_STATE, SimulationSmoother

from comove.base.arrays import Array
from comove.models.bayes.sampler import Sampler
from shared import enlarged, second_model, set_up, study_model, time_each, warmed_up, with_factors


def smoother(data: Array, design: Array, noise: Array, transition: Array, shocks: Array) -> Any:
    """For data [period, row], design [row, state, period] and variances [row or shock, period].

    The states hold the newest values first, so the shocks enter the first of them.
    """
    states = len(transition)
    model = SimulationSmoother(data.shape[1], states, len(shocks))
    model.bind(np.ascontiguousarray(data))
    model["design"], model["transition"] = design, transition
    model["selection"] = np.eye(states, len(shocks))
    model["obs_cov"] = np.eye(len(noise))[..., None] * noise
    model["state_cov"] = np.eye(len(shocks))[..., None] * shocks
    model.initialize_known(np.zeros(states), 10 * np.eye(states))
    return model


def state_space_forms(sampler: Sampler) -> list[Any]:
    """The factor, loading and volatility draws of the paper's section 3, at the current state."""
    get, (series, factor) = sampler.get, sampler.model.pairs
    data = sampler.model.panel.to_numpy() - get("intercept")
    (periods, size), count = data.shape, len(get("factors"))
    filters = np.column_stack([np.ones(size), -get("error_ar")])
    noise = get("error_variance")[:, None] * np.exp(2 * get("error_log_volatility"))

    def filtered(paths: Array, index: int) -> Array:
        return np.vstack([c * np.roll(paths, lag, -1) for lag, c in enumerate(filters[index])])

    rows = np.array([filtered(data[:, i], i).sum(axis=0) for i in range(size)]).T
    loadings = np.zeros((size, count, periods))
    loadings[series, factor] = get("loadings")
    design = np.array([filtered(loadings[i], i) for i in range(size)])
    companion = np.eye(design.shape[1], k=-count)
    companion[:count] = np.hstack([np.diag(lag) for lag in get("factor_ar").T])
    forms = [smoother(rows, design, noise, companion, np.exp(2 * get("factor_log_volatility")))]
    for i in range(size):
        own = series == i
        design = filtered(get("factors")[factor[own]], i)[None]
        walk = np.eye(design.shape[1], k=-own.sum())
        walk[: own.sum(), : own.sum()] = np.eye(own.sum())
        forms.append(
            smoother(rows[:, [i]], design, noise[[i]], walk, get("loading_drift")[own, None])
        )
    for kind in "error", "factor":
        for path, drift in zip(get(f"{kind}s"), get(f"{kind}_volatility_drift"), strict=True):
            # The mixture's variance changes from period to period; these stand in for it.
            mixture = np.random.default_rng(1).uniform(0.2, 5, (1, periods))
            logs, two = np.log(path**2)[:, None], np.full((1, 1, 1), 2.0)
            forms.append(smoother(logs, two, mixture, np.eye(1), np.full((1, 1), drift)))
    return forms


def state_draws(sampler: Sampler, univariate: bool) -> Callable[[int], object]:
    """Only `simulate` is timed; filling the matrices, which a real sweep must do too, is not."""
    smoothers = []
    for form in state_space_forms(sampler):
        form.filter_univariate = univariate
        smoothers.append(form.simulation_smoother(simulation_output=SIMULATION_STATE))
    return lambda repeats: [each.simulate() for _ in range(repeats) for each in smoothers]


def main() -> None:
    model = study_model("great-moderation", set_up(__doc__).mirror)
    sampler, cycles = warmed_up(model), study_model("world-cycles")
    times = time_each(
        {
            "comove, whole sweep": sampler.advance,
            "statsmodels, state draws, conventional filter": state_draws(sampler, False),
            "statsmodels, state draws, univariate filter": state_draws(sampler, True),
            "that panel with defaults: 2": warmed_up(second_model(model)).advance,
            "19 x 143, simulated": warmed_up(enlarged(model)).advance,
            "190 x 143, simulated": warmed_up(enlarged(model, series=10)).advance,
            "19 x 1430, simulated": warmed_up(enlarged(model, periods=10)).advance,
            "world-cycles, world and regions": warmed_up(with_factors(cycles, 7)).advance,
            "world-cycles, all 67 factors": warmed_up(cycles).advance,
        }
    )
    for name, seconds in times.items():
        print(f"{name:48}{1e6 * seconds:9.0f} µs")
    ours, conventional, univariate, second, base, wide, long, few, many = times.values()
    print(f"\nfaster than statsmodels' faster filter  {min(conventional, univariate) / ours:5.1f}")
    print(f"cost of defaults: 2                     {second / ours:5.1f}")
    print(f"cost of ten times the series            {wide / base:5.1f}")
    print(f"cost of ten times the periods           {long / base:5.1f}")
    print(f"cost of adding 60 country factors       {many / few:5.1f}")


if __name__ == "__main__":
    main()
