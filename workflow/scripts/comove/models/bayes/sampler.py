"""One Markov chain in memory."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numba
import numpy as np

from comove.base.arrays import Array
from comove.base.errors import ComoveError
from comove.models.bayes.kernels.faults import BLOCKS
from comove.models.bayes.kernels.structures import Problem, Shape, State, Work
from comove.models.bayes.kernels.sweep import run_sweeps
from comove.models.bayes.kernels.turns import NUMBER
from comove.models.bayes.model import Model
from comove.models.bayes.packing import (
    find_places,
    make_problem,
    make_shape,
    make_state,
    make_work,
    thread_space,
)
from comove.models.bayes.simulate import implied_cells
from comove.models.bayes.ties import Sums
from comove.models.kernels.board import CLOSED
from comove.models.kernels.jit import compile_for
from comove.models.structure import Draws

_compiled: dict[str, Any] = {}


class Sampler:
    """The state of a chain, which `advance` and `draw` move on.

    `memory`, `sweeps` and the generator's state are all that it takes to resume one. The number of
    `threads` changes no draw.
    """

    def __init__(self, model: Model, start: Draws, rng: np.random.Generator) -> None:
        self.model, self.rng, self.sweeps, self.threads = model, rng, 0, 1
        self.problem, self.shape = make_problem(model), make_shape(model)
        self.work = make_work(self.problem, self.shape)
        self.state, self.memory = make_state(self.problem, self.shape)
        self.places = find_places(model, self.problem, self.shape)
        self.sums = Sums(model) if model.ties else None
        self._sweeps: Callable[..., int] | None = None
        self.set(start)
        self.advance(0)  # any compiling is done here, before a caller starts a clock

    @property
    def arguments(self) -> tuple[Problem, State, Work, Shape, np.random.Generator]:
        """What a sweep takes."""
        return self.problem, self.state, self.work, self.shape, self.rng

    @property
    def variant(self) -> str:
        """A name for the machine code that this model needs."""
        return "-".join(map(str, [*self.shape, "extras"] if self.model.extended else self.shape))

    def get(self, name: str) -> Array:
        """The current value of an unknown. Loadings have a period axis even when constant."""
        return self.memory[self.places[name]]

    def set(self, values: Draws) -> None:
        """Put values into the state, and bring in step what follows from them."""
        for name, value in values.items():
            self.memory[self.places[name]] = value
        for process in self.state.factors, self.state.errors:
            process.weight[...] = np.exp(-2 * process.log_volatility)
        errors = self.model.panel.to_numpy(float).T - self.get("intercept")[:, None]
        if self.model.extended:
            own = self.state.errors
            own.weight[...] /= 1 + own.weight * (self.problem.floor / own.variance)[:, None]
            errors -= self.get("trend") + self.model.priors.trend.weights @ self.get("common_trend")
            errors /= self.get("period_scale")
        for process in self.state.factors, self.state.errors:
            process.weight[:, 1:] /= process.outlier_variance
        series, factor = self.model.pairs
        np.subtract.at(errors, series, self.get("loadings") * self.get("factors")[factor])
        observed = ~self.model.missing
        self.memory[self.places["errors"][observed]] = errors[observed]
        if self.sums:
            now = {name: self.get(name) for name in self.places}
            change = self.sums.shortfall(implied_cells(self.model, now))
            self.memory[self.places["errors"]] += change / now["period_scale"]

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

    @contextmanager
    def _helped(self, sweeps: Callable[..., int]) -> Iterator[None]:
        problem, state, work, shape, rng = self.arguments
        idle = -1, self.memory, np.empty(0, np.intp), np.empty((1, 0))
        work.board[CLOSED] = False
        with ThreadPoolExecutor(self.threads) as pool:
            try:
                for _ in range(self.threads - 1):
                    own = work._replace(**thread_space(problem, shape))
                    pool.submit(sweeps, problem, state, own, shape, rng, *idle)
                yield
            finally:
                work.board[CLOSED] = True

    def _run(self, count: int, thin: int, places: Array) -> Array:
        kept = np.empty((count, len(places)))
        arguments = (*self.arguments, int(thin), self.memory, places, kept)
        if self.variant not in _compiled:
            _compiled[self.variant] = compile_for(run_sweeps, self.variant, *arguments)
        if not self._sweeps:  # finding the arguments' types takes as long as several sweeps
            self._sweeps = _compiled[self.variant].compile(tuple(map(numba.typeof, arguments)))
        self.work.turn[NUMBER] = self.sweeps
        with self._helped(self._sweeps):
            self.sweeps += self._sweeps(*arguments)
        block, index = self.work.fault
        if block >= 0:
            step, axis = BLOCKS[block]
            names = self.model.coordinates[axis]
            name = names[self.model.series_order[index] if axis == "series" else index]
            raise ComoveError(
                f"Sweep {self.sweeps + 1} stopped in the block '{step}', at {axis} {name}: a value "
                "is not finite or a factorisation failed. Look for extreme values in panel.csv, "
                "and check that the priors suit the data's units."
            )
        return kept
