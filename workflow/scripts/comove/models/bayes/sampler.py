"""One Markov chain in memory."""

from functools import cached_property
from typing import Any

import numpy as np

from comove.base.arrays import Array
from comove.base.errors import ComoveError
from comove.models.bayes.kernels.control import OF_FACTORS, Block
from comove.models.bayes.kernels.structures import Orders, PackedModel, State, Work
from comove.models.bayes.kernels.sweep import run_sweeps
from comove.models.bayes.model import Model
from comove.models.bayes.packing import make_orders, make_state, make_work, pack_model
from comove.models.bayes.simulate import implied_cells
from comove.models.bayes.ties import Sums
from comove.models.kernels.jit import compile_for
from comove.models.structure import Draws


class Sampler:
    """The state of a chain, which `advance` and `draw` move on.

    `memory`, `sweeps` and the generator's state are all that it takes to resume one.
    """

    def __init__(self, model: Model, start: Draws, rng: np.random.Generator) -> None:
        self.model, self.rng, self.sweeps = model, rng, 0
        self.packed, self.orders = pack_model(model), make_orders(model)
        self.work = make_work(self.packed, self.orders)
        self.state, self.memory, self.places = make_state(model, self.packed)
        self.sums = Sums(model) if model.ties else None
        self.set(start)
        self.advance(0)  # any compiling is done here, before a caller starts a clock

    @property
    def arguments(self) -> tuple[PackedModel, State, Work, Orders, np.random.Generator]:
        """What a sweep takes."""
        return self.packed, self.state, self.work, self.orders, self.rng

    def get(self, name: str) -> Array:
        """The current value of an unknown. Loadings have a period axis even when constant."""
        return self.memory[self.places[name]]

    def set(self, values: Draws) -> None:
        """Put values into the state, and bring in step what follows from them."""
        for name, value in values.items():
            self.memory[self.places[name]] = value
        for process, prior in (
            (self.state.factors, self.packed.factor_prior),
            (self.state.errors, self.packed.error_prior),
        ):
            floor = (prior.floor / process.variance)[:, None]
            process.weight[...] = 1 / (np.exp(2 * process.log_volatility) + floor)
            process.weight[:, 1:] /= process.outlier_variance
        now, observed = {name: self.get(name) for name in self.places}, ~self.model.missing
        fit = implied_cells(self.model, now | {"errors": np.zeros(observed.shape)})
        errors = (self.model.panel.to_numpy(float).T - fit) / now["period_scale"]
        errors = np.where(observed, errors, now["errors"])
        if self.sums:
            errors += self.sums.shortfall(fit + now["period_scale"] * errors) / now["period_scale"]
        self.memory[self.places["errors"]] = errors

    def advance(self, sweeps: int) -> None:
        """Sweep without keeping anything."""
        self._run(1, sweeps, np.empty(0, np.intp))

    def draw(self, count: int, thin: int) -> Draws:
        """The next `count` draws, one from every `thin` sweeps, [draw, ...]."""
        places = {name: self.places[name] for name in self.model.dimensions}
        if not self.model.drifting:
            places["loadings"] = self.places["initial_loadings"]
        kept = self._run(count, thin, np.concatenate([p.ravel() for p in places.values()]))
        pieces = np.split(kept, np.cumsum([p.size for p in places.values()])[:-1], axis=1)
        named = zip(places.items(), pieces, strict=True)
        return self.model.reported(
            {name: own.reshape(count, *at.shape) for (name, at), own in named}
        )

    def acceptance(self) -> dict[str, float]:
        """The lowest acceptance rate, over series or factors, of each Metropolis-Hastings step."""
        return {
            name: float(self.get(f"{kind}_accepted")[:, step].min() / self.sweeps)
            for kind in ("factor", "error")
            for step, name in enumerate((f"{kind}_ar", f"{kind}_log_volatility"))
            if name in self.model.dimensions and len(self.places[name])
        }

    @cached_property
    def compiled(self) -> Any:
        """numba's result for `run_sweeps`, which all models with the same lags share."""
        arguments = *self.arguments, 0, self.memory, np.empty(0, np.intp), np.empty((0, 0))
        function: Any = compile_for(run_sweeps, "-".join(map(str, self.orders)), *arguments)
        return function.overloads[function.signatures[0]]

    def _run(self, count: int, thin: int, places: Array) -> Array:
        kept, self.work.sweeps[0] = np.empty((count, len(places))), self.sweeps
        run = self.compiled.entry_point  # numba's check of the types would take several sweeps
        self.sweeps += run(*self.arguments, int(thin), self.memory, places, kept)
        number, index = self.work.fault
        if number < 0:
            return kept
        if (block := Block(number)) in OF_FACTORS:
            place = f"factor {self.model.membership.columns[index]}"
        else:
            place = f"series {self.model.panel.columns[self.model.series_order[index]]}"
        step = block.name.lower().replace("_", " ")
        raise ComoveError(
            f"Sweep {self.sweeps + 1} stopped in the block '{step}', at {place}: a value is not "
            "finite or a factorisation failed. Look for extreme values in panel.csv, and check "
            "that the priors suit the data's units."
        )
