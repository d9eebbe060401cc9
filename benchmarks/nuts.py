"""Effective draws a second beside NumPyro's NUTS, and whether the two posteriors agree.

Both fit great-moderation's panel with the paper's model or, given --defaults 2, the default one
with one factor. (With two it has rival modes, between which neither sampler moves often enough.)
They run on one core, in double precision, from the same starts. The clock counts CPU time while
draws are made: warm-up, adaptation and compiling are left out for both.
"""

import time
from typing import Any

import numpy as np

from shared import second_model, set_up, study_model, warmed_up, with_factors

# Before JAX counts the cores. The last two are comove's.
ARGUMENTS = set_up(__doc__, defaults=1, chains=2, warmup=500, draws=4000, kept=8000, thin=4)

import jax  # noqa: E402
import jax.numpy as jnp  # noqa: E402
import numpyro  # noqa: E402
import numpyro.distributions as dist  # noqa: E402
from numpyro.infer import MCMC, NUTS, init_to_value  # noqa: E402

from comove.base.arrays import Array  # noqa: E402
from comove.models.bayes.model import Model  # noqa: E402
from comove.models.bayes.priors import DampedNormal, InverseGamma  # noqa: E402
from comove.models.mcmc.diagnostics import diagnose  # noqa: E402
from comove.models.mcmc.posterior import each_series  # noqa: E402
from comove.models.mcmc.store import BATCH  # noqa: E402
from comove.models.structure import Draws  # noqa: E402

numpyro.enable_x64()


def variance(name: str, prior: InverseGamma, scale: Any) -> Any:
    return numpyro.sample(name, dist.InverseGamma(prior.df / 2, prior.df * scale**2 / 2))


def walk(name: str, drift: Any, periods: int) -> Any:
    """A random walk from zero, non-centred."""
    steps = numpyro.sample(name, dist.Normal().expand((len(drift), periods)))
    return jnp.sqrt(drift)[:, None] * steps.cumsum(axis=1)


def stationary_ar(kind: str, prior: DampedNormal, count: int) -> list[tuple[Any, Any]]:
    """The paper's truncated normal prior, through the partial autocorrelations.

    Returns the best predictor from 0, 1, ... lags, each with its error variance for unit shocks.
    """
    lags = len(prior.mean)
    partial = numpyro.sample(f"{kind}_partial", dist.Uniform(-1, 1).expand((count, lags)))
    steps = [(jnp.zeros((count, 0)), 1 / jnp.prod(1 - partial**2, axis=1))]
    jacobian = damping = 0.0
    for k in range(lags):
        (ar, spread), r = steps[-1], partial[:, k]
        ar = jnp.column_stack([ar - r[:, None] * ar[:, ::-1], r])
        steps.append((ar, spread * (1 - r**2)))
        jacobian += (k + 1) // 2 * jnp.log1p(-r).sum() + k // 2 * jnp.log1p(r).sum()
        damping += (k + 1) * prior.damping * jnp.log1p(-(r**2)).sum()
    ar = numpyro.deterministic(f"{kind}_ar", steps[-1][0])
    density = dist.Normal(prior.mean, np.sqrt(prior.variance)).log_prob(ar).sum()
    numpyro.factor(f"{kind}_ar_prior", density + jacobian + damping)
    return steps


def process(kind: str, model: Model, ar_prior: DampedNormal, level: Any, values: Any) -> None:
    """Equations 6 to 8 for values [item, period], with non-centred pre-sample values."""
    (count, periods), prior = values.shape, model.priors.volatility_drift
    *early, (ar, _) = stationary_ar(kind, ar_prior, count)
    shocks = numpyro.sample(f"{kind}_presample", dist.Normal().expand((count, len(early))))
    path = jnp.zeros((count, 0))
    for lag, (predictor, spread) in enumerate(early):
        value = (predictor * path[:, ::-1]).sum(axis=1) + jnp.sqrt(level * spread) * shocks[:, lag]
        path = jnp.column_stack([path, value])
    path, lags = jnp.column_stack([path, values]), len(early)
    mean = sum(ar[:, [k]] * path[:, lags - 1 - k : -1 - k] for k in range(lags))
    drift = variance(f"{kind}_volatility_drift", prior, jnp.full(count, prior.scale))
    h = walk(f"{kind}_steps", drift, periods)
    if model.tendency:
        shape = count if kind == "factor" else 1, 1
        tendency = numpyro.sample(f"{kind}_tendency", dist.Normal().expand(shape))
        h += model.tendency * tendency * np.arange(1, periods + 1)
    numpyro.deterministic(f"{kind}_log_volatility", h)
    floor = model.floor[:, None] if kind == "error" else 0
    spread = level[:, None] * jnp.exp(2 * h) + floor**2
    squares = (values - mean) ** 2 / spread
    density = with_outliers(kind, model, squares) if model.robust else -0.5 * squares
    numpyro.factor(f"{kind}_density", (density - 0.5 * jnp.log(spread)).sum())


def with_outliers(kind: str, model: Model, squares: Any) -> Any:
    """The log density of standardised shocks, with the outliers' sizes summed out."""
    prior = model.priors.outliers if kind == "error" else model.priors.factor_outliers
    beta = dist.Beta(prior.hits, prior.misses).expand((len(squares),))
    chance = numpyro.sample(f"{kind}_outlier_probability", beta)[:, None]
    sizes = prior.variances[:, None, None]
    wide = jnp.tensordot(
        prior.chances / np.sqrt(prior.variances), jnp.exp(-squares / (2 * sizes)), 1
    )
    return jnp.log((1 - chance) * jnp.exp(-squares / 2) + chance * wide)


def loading_scale(model: Model) -> Any:
    """λ, by factor."""
    upper = model.priors.upper_spread
    log = numpyro.sample("log_scale", dist.ImproperUniform(dist.constraints.real, (), upper.shape))
    numpyro.factor("scale_prior", -0.5 * ((log / jnp.where(log > 0, upper, 1)) ** 2).sum())
    return jnp.exp(log)


def factor_model(model: Model) -> None:
    prior, (series, factor), (periods, _) = model.priors, model.pairs, model.panel.shape
    count = model.membership.shape[1]
    intercept = numpyro.sample(
        "intercept", dist.Normal(prior.intercept.mean, np.sqrt(prior.intercept.variance))
    )
    first = dist.Normal(prior.loadings.mean[series], np.sqrt(prior.loadings.variance[series]))
    drift = variance("loading_drift", prior.loading_drift, prior.loading_drift.scale[series])
    loadings = numpyro.sample("initial_loadings", first)[:, None] + walk("steps", drift, periods)
    if model.scaled:
        loadings *= loading_scale(model)[factor, None]
    numpyro.deterministic("loadings", loadings)
    # The data pin the factors down well, so these are centred.
    factors = numpyro.sample(
        "factors", dist.ImproperUniform(dist.constraints.real, (), (count, periods))
    )
    process("factor", model, prior.factor_ar, jnp.ones(count), factors)
    errors = jnp.asarray(model.panel.to_numpy().T) - intercept[:, None]
    if model.trending:
        common = numpyro.deterministic(
            "common_trend", walk("common_steps", np.ones(count), periods)
        )
        errors -= walk("trend_steps", prior.trend.own**2, periods) + prior.trend.weights @ common
    errors = errors.at[series].add(-loadings * factors[factor])
    level = variance("error_variance", prior.error_variance, prior.error_variance.scale)
    process("error", model, prior.error_ar, level, errors)


def run_nuts(model: Model, chain: int) -> tuple[Draws, float]:
    start = warmed_up(model, 0, chain)
    names = "intercept", "initial_loadings", "loading_drift", "factors", "error_variance"
    values = {name: start.get(name) for name in names}
    values["steps"] = np.zeros_like(start.get("loadings"))
    values["log_scale"] = np.log(start.get("loading_scale"))
    values["trend_steps"], values["common_steps"] = start.get("trend"), start.get("common_trend")
    for kind in "factor", "error":
        if model.robust:
            values[f"{kind}_outlier_probability"] = start.get(f"{kind}_outlier_probability")
        values[f"{kind}_volatility_drift"] = start.get(f"{kind}_volatility_drift")
        values[f"{kind}_steps"] = start.get(f"{kind}_log_volatility")
        values[f"{kind}_partial"] = values[f"{kind}_presample"] = start.get(f"{kind}_ar")
    kernel = NUTS(lambda: factor_model(model), init_strategy=init_to_value(values=values))
    mcmc = MCMC(
        kernel, num_warmup=ARGUMENTS.warmup, num_samples=ARGUMENTS.draws, progress_bar=False
    )
    mcmc.warmup(jax.random.key(chain))
    jax.block_until_ready(mcmc.last_state)
    compiling: list[float] = []
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, seconds, **_: compiling.append(seconds * ("/compile/" in event))
    )
    started, clock = time.process_time(), time.perf_counter()
    mcmc.run(mcmc.post_warmup_state.rng_key, extra_fields=("num_steps", "diverging"))
    draws = {k: np.asarray(own) for k, own in mcmc.get_samples().items() if k in model.dimensions}
    sampling = 1 - sum(compiling) / (time.perf_counter() - clock)
    seconds, extra = sampling * (time.process_time() - started), mcmc.get_extra_fields()
    print(
        f"NUTS chain {chain}: {seconds:.0f} s, {extra['num_steps'].mean():.0f} gradients a draw, "
        f"{extra['diverging'].sum()} divergences",
        flush=True,
    )
    return draws, seconds


def run_gibbs(model: Model, chain: int) -> tuple[Draws, float]:
    sampler = warmed_up(model, 2000, chain)
    draws = {name: np.repeat(own, ARGUMENTS.kept, 0) for name, own in sampler.draw(1, 1).items()}
    started = time.process_time()
    for first in range(0, ARGUMENTS.kept, BATCH):  # as a chain does
        for name, own in sampler.draw(min(BATCH, ARGUMENTS.kept - first), ARGUMENTS.thin).items():
            draws[name][first : first + BATCH] = own
    return draws, time.process_time() - started


def summarise(
    model: Model, name: str, runs: list[tuple[Draws, float]]
) -> tuple[Array, Array, float]:
    """The shares' posterior means, their Monte Carlo errors, and the worst ESS a second."""
    draws = {key: np.stack([run[key] for run, _ in runs]) for key in runs[0][0]}
    shares = (
        x for own in each_series(model, draws) for key, x in own.implied.items() if "share" in key
    )
    rows = [np.column_stack([x.mean((0, 1)), x.std((0, 1)), diagnose(x)[:, :2]]) for x in shares]
    mean, spread, rhat, ess = np.vstack(rows).T
    seconds = sum(time for _, time in runs)
    print(
        f"{name}: {seconds:.1f} s, worst share's bulk ESS {ess.min():.0f}, largest R-hat "
        f"{rhat.max():.3f}, {ess.min() / seconds:.2f} effective draws a second"
    )
    return mean, spread / np.sqrt(ess), ess.min() / seconds


def main() -> None:
    model = study_model("great-moderation", ARGUMENTS.mirror)
    if ARGUMENTS.defaults == 2:
        model = second_model(with_factors(model, 1))
        assert not model.priors.spells.periods.any(), "the model for NUTS has no w"
    chains = range(1, ARGUMENTS.chains + 1)
    runs = [(run_gibbs(model, chain), run_nuts(model, chain)) for chain in chains]
    ours, our_error, our_rate = summarise(model, "comove", [gibbs for gibbs, _ in runs])
    theirs, their_error, their_rate = summarise(model, "NUTS", [nuts for _, nuts in runs])
    gap = np.abs(ours - theirs)
    z = gap / np.hypot(our_error, their_error)
    print(f"ratio {our_rate / their_rate:.0f}")
    print(
        f"{len(gap)} mean shares differ by {gap.mean():.4f} on average, {gap.max():.4f} at most\n"
        f"in Monte Carlo errors: {np.sqrt((z**2).mean()):.2f} (rms), {z.max():.2f} at most"
    )


if __name__ == "__main__":
    main()
