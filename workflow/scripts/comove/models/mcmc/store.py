"""Files of draws: netCDF in ArviZ's layout, written and read a piece at a time.

A file holds its panel, its model's settings and its priors too, so it can be opened with nothing
else at hand, and means the same to every release. Paths are compressed by netCDF's own filters.
A chunk has one batch of draws of one path, as writers go draw by draw and readers series by series.
"""

import io
import json
import math
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from comove import __version__
from comove.base.arrays import Array
from comove.base.errors import ComoveError
from comove.base.files import PathLike, check_format, replacing
from comove.models.interface import kind_of
from comove.models.structure import MAY_REST, Draws, Structure
from comove.settings.model import ModelSettings

# Before version 4 nothing is compressed, and before 3 a file holds no priors. In version 1 too,
# every value has eight bytes, and no chain is lean.
FORMAT_VERSION = 4
LENDERS = Path("chains/.saved")  # in a run's folder: the merged files that lean chains read from
# ArviZ cannot summarise draws that have these as coordinates, as those before version 3 do.
LOADING_LABELS = ("loading_series", "loading_factor")
WALKS = ("loadings", "log_volatility", "trend", "intercept")  # the ends of these paths' names
STEP_PARTS = 4  # into which rounding divides a random walk's mean step, at the least
BATCH = 50  # draws in a chunk of a file, and in memory at a time unless the panel is large
CELLS_HELD = 3 * 10**6  # the panel's cells times the draws in memory
CHUNK_WIDTH = 128  # about how many values of a draw share a chunk, in what is no path
# HDF5's words for wrong bytes, and ours.
DAMAGE = re.compile(r"truncated file|signature|incorrect (metadata )?checksum|bad .*version")


class Variable(h5py.Dataset):
    """It is read in double precision, however it is stored."""

    _last: tuple[int | None, Any] = None, None

    def __getitem__(self, key: Any) -> Any:
        """Several tables ask for all the draws of the same item in turn, so the last is kept."""
        match key:
            case (slice() as chains, slice() as rows, int(item)) if chains == rows == slice(None):
                if item != self._last[0]:
                    self._last = item, super().__getitem__(key).astype(float, copy=False)
                    self._last[1].flags.writeable = False
                return self._last[1]
        return super().__getitem__(key).astype(float, copy=False)

    def packed(self, chain: int, rows: range) -> Iterator[tuple[tuple[int, ...], bytes]]:
        """The chunks that begin in these draws, as they are stored, each with its first item."""
        if not self.size:  # as the factors of a panel that has none
            return
        inner = (0,) * (self.ndim - 3)
        for row in rows[:: self.chunks[1]]:
            for item in range(0, self.shape[2], self.chunks[2]):
                place = row, item, *inner
                yield place, self.id.read_direct_chunk((chain, *place))[1]


class Lent:
    """A lean chain's variable: that of the merged file. Before version 4, it has its own signs."""

    def __init__(self, merged: Variable, chain: int, signs: Any) -> None:
        self.merged, self.chain, self.shape = merged, chain, (1, *merged.shape[1:])
        self.signs = np.broadcast_to(1 if signs is None else signs[...][..., None], self.shape)

    def __getitem__(self, key: Any) -> Any:
        first, *rest = (slice(None),) if key is ... else np.index_exp[key]
        chain = slice(self.chain, self.chain + 1) if isinstance(first, slice) else self.chain
        return self.signs[key] * self.merged[(chain, *rest)]

    def packed(self, chain: int, rows: range) -> Iterator[tuple[tuple[int, ...], bytes]]:
        return self.merged.packed(self.chain, rows)


def rounded(model: Structure, draws: Draws) -> Draws:
    """The draws without the digits of their random walks that say nothing, and will not compress.

    Each draw of a path goes to the nearest multiple of a power of two, between an eighth and a
    quarter of its mean step. So a path that hardly moves keeps all that it does. The variance of
    the error is under 0.4% of a step's, and most posteriors are several steps wide.
    A slower series' paths are left whole, or its drawn values would not add up to its data.
    """
    found, slower = dict(draws), np.reshape(model.tied.any(axis=1), (-1, 1))
    whole = {"series": slower, "loading": slower[model.pairs[0]]}
    for name, axes in model.dimensions.items():
        if name.endswith(WALKS) and "period" in axes:
            paths = draws[name]
            steps = np.abs(np.diff(paths)).mean(axis=-1, keepdims=True)
            unit = np.ldexp(0.5, np.frexp((steps / STEP_PARTS).clip(min=1e-100))[1])
            found[name] = np.where(whole.get(axes[0], False), paths, np.rint(paths / unit) * unit)
    return found


def batch_size(model: Structure) -> int:
    return min(BATCH, max(1, CELLS_HELD // model.panel.size))


@dataclass(frozen=True)
class DrawsFile:
    model: Structure
    draws: dict[str, Any]  # on disk, [chain, draw, ...]; slice them like arrays
    notes: dict[str, Any]  # what the writer said of how they were made
    state: Any  # in a chain's file, the sampler's memory after the last sweep
    path: PathLike = ""

    @property
    def chains(self) -> int:
        return int(self.draws["error_variance"].shape[0])

    @property
    def kept(self) -> int:
        return int(self.draws["error_variance"].shape[1])

    def batches(self, start: int = 0, stop: int | None = None) -> list[slice]:
        """Each is within one chunk."""
        stop, size = self.kept if stop is None else stop, batch_size(self.model)
        firsts = range(start - start % size, stop, size) if start < stop else []
        return [slice(max(first, start), min(first + size, stop)) for first in firsts]

    def read(self, chain: int, draws: slice | int) -> Draws:
        return {name: variable[chain, draws] for name, variable in self.draws.items()}

    def checksum(self) -> int:
        """CRC-32 of the state, and of the draws as they are stored."""
        total = 0 if self.state is None else zlib.crc32(self.state[...])
        for variable in self.draws.values():
            for chain in range(self.chains):
                for _, content in variable.packed(chain, range(self.kept)):
                    total = zlib.crc32(content, total)
        return total

    def verify(self) -> None:
        with _undamaged(self.path):
            if "checksum" in self.notes and self.notes["checksum"] != self.checksum():
                raise ValueError("incorrect checksum of the draws")


@dataclass(frozen=True)
class NewFile(DrawsFile):
    """Each chunk is written once, and whole. So equal draws give equal bytes."""

    _waiting: dict[int, Draws] = field(default_factory=dict)  # by chain: the start of a batch

    def write(self, chain: int, first: int, values: Draws) -> None:
        """A chain's next draws, from number `first`."""
        if waiting := self._waiting.pop(chain, None):
            first -= len(waiting["error_variance"])
            values = {name: np.concatenate([own, values[name]]) for name, own in waiting.items()}
        for batch in self.batches(first, first + len(values["error_variance"])):
            own = {name: x[batch.start - first : batch.stop - first] for name, x in values.items()}
            if batch.stop % batch_size(self.model) and batch.stop < self.kept:
                self._waiting[chain] = own
            else:
                for name in self.draws:
                    self.put(name, chain, batch, own[name])

    def put(self, name: str, chain: int, batch: slice, values: Array) -> None:
        """A whole batch of one unknown."""
        self.draws[name][chain, batch] = np.ascontiguousarray(values, self.draws[name].dtype)

    def copy(self, source: DrawsFile, name: str, rows: range, chain: int, shift: int = 0) -> None:
        """Whole batches of a one-chain file, without unpacking them. They go `shift` rows up."""
        for (row, *item), content in source.draws[name].packed(0, rows):
            self.draws[name].id.write_direct_chunk((chain, row - shift, *item), content)


@contextmanager
def _undamaged(path: PathLike) -> Iterator[None]:
    """Only a file whose bytes are shown to be wrong is called damaged."""
    try:
        yield
    except FileNotFoundError:
        raise ComoveError(f"There is no file {path}. Run the study to make it.") from None
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        if DAMAGE.search(str(error)):
            raise ComoveError(f"{path} is damaged ({error}). Delete it and run again.") from None
        raise ComoveError(
            f"{path} cannot be read: {error}. It may well be whole. Check its permissions, and "
            "close it in other programs. If it is from a later release, upgrade comove."
        ) from None


@contextmanager
def create_draws(
    path: PathLike,
    model: Structure,
    chains: list[int],
    kept: int,
    notes: dict[str, Any],
    state_size: int = 0,
    lent: dict[str, Lent] | None = None,
) -> Iterator[NewFile]:
    """A file to fill, notes included. It appears under its name only when it is whole.

    A lean chain's has no draws of its own, but those that are `lent`.
    """
    with replacing(path) as temporary:
        stored = [] if lent or not kept else list(model.dimensions)
        temporary.write_bytes(_empty_file(model, chains, kept, state_size, stored))
        with h5py.File(temporary, "r+", rdcc_nbytes=0, locking=False) as file:
            # Or HDF5 would keep the index of every chunk that it has written.
            cache = file.id.get_mdc_config()
            cache.set_initial_size = True
            cache.initial_size = cache.min_size = cache.max_size = 2**18
            file.id.set_mdc_config(cache)
            draws: Any = lent or {name: Variable(file["posterior"][name].id) for name in stored}
            yield (output := NewFile(model, draws, notes, file.get("state/memory"), path))
            file.attrs["notes"] = json.dumps(notes | {"checksum": output.checksum()})
            file.flush()


@contextmanager
def open_draws(path: PathLike) -> Iterator[DrawsFile]:
    # A file is never changed once it has its name, and many shared disks refuse HDF5's locks.
    with _undamaged(path):
        file = h5py.File(path, "r", rdcc_nbytes=0, locking=False)
    with file, ExitStack() as stack:
        with _undamaged(path):
            opened = _read_layout(file, path)
        if lent := opened.notes.get("lent"):
            merged = stack.enter_context(open_draws(_lender(Path(path), lent[0]))).draws
            draws = {
                name: opened.draws[name]
                if name in opened.draws
                else Lent(variable, lent[1], file["posterior"].get(f"{name}_sign"))
                for name, variable in merged.items()
            }
            opened = replace(opened, draws=draws)
        yield opened


def _lender(path: Path, given: str) -> Path:
    name = LENDERS / Path(given).name  # a file's notes cannot lead anywhere else
    for folder in path.absolute().parents:
        if (folder / name).exists():
            return folder / name
    raise ComoveError(
        f"{path} is a lean chain, and its draws are in its run's {name}, which is missing. Read "
        "posterior.nc, which has the same draws, or sample them again with --forcerun chain."
    )


def _read_layout(file: Any, path: PathLike) -> DrawsFile:
    check_format(path, file.attrs["format_version"], FORMAT_VERSION)
    observed, notes = file["observed_data"], json.loads(file.attrs["notes"])
    if file.attrs["format_version"] < 4:  # it is of the values, and serves only a run's own jobs
        notes.pop("checksum", None)
    periods, series = (tuple(observed[axis].asstr()[:]) for axis in ("period", "series"))
    model = _restored(file.attrs["model"], periods, series, observed["panel"][:].tobytes())
    model = replace(model, rescale_factors=notes.get("rescale_factors", False))
    stored = (name for name in model.dimensions if name in file["posterior"])
    draws = {name: Variable(file["posterior"][name].id, readonly=True) for name in stored}
    return DrawsFile(model, draws, notes, file.get("state/memory"), path)


@lru_cache(maxsize=1)
def _restored(text: str, periods: tuple[str, ...], series: tuple[str, ...], values: bytes) -> Any:
    """A job opens many files of one model, which then share what has been worked out of it."""
    described, cells = json.loads(text), np.frombuffer(values).reshape(len(periods), len(series))
    panel = pd.DataFrame(cells.copy(), index=list(periods), columns=list(series))
    settings = ModelSettings.model_validate(described["settings"])
    return kind_of(settings).restore(panel, settings, described)  # type: ignore[attr-defined]


def _layout(model: Structure, name: str, kept: int, sizes: list[int]) -> dict[str, Any]:
    """How an unknown is stored. Paths and missing cells have four bytes."""
    axes = model.dimensions[name]
    items = 1 if "period" in axes else math.ceil(CHUNK_WIDTH / math.prod(sizes[1:]))
    chunks = 1, min(batch_size(model), kept), min(items, sizes[0]), *sizes[1:]
    if "period" not in axes:
        return {"dtype": np.float32 if "cell" in axes else float, "chunks": chunks}
    packing = {"compression": "gzip", "compression_opts": 1, "shuffle": not name.endswith(MAY_REST)}
    return {"dtype": np.float32, "chunks": chunks} | packing


def _empty_file(
    model: Structure, chains: list[int], kept: int, state_size: int, stored: list[str]
) -> bytes:
    """Made in memory, since h5py ignores a write that fails as it lets go of a variable."""
    import h5netcdf  # which readers do without

    labels: dict[str, Any] = {"chain": chains, "draw": range(kept), **model.coordinates}

    def add_labels(group: Any, name: str, axis: str) -> None:
        values = pd.Index(labels[name]).to_numpy()
        if name == axis:
            group.dimensions[axis] = len(values)
        kind = h5py.string_dtype() if values.dtype == object else values.dtype
        group.create_variable(name, (axis,), kind, data=values)

    with h5netcdf.File(content := io.BytesIO(), "w") as file:
        file.attrs.update(
            format_version=FORMAT_VERSION,
            comove_version=__version__,
            model=json.dumps(model.described() | model.resolved()),
        )
        posterior, observed = file.create_group("posterior"), file.create_group("observed_data")
        used = {axis for axes in model.dimensions.values() for axis in axes}
        for axis in ("chain", "draw", *sorted(used)) if kept else ():
            add_labels(posterior, axis, axis)
        constants = file.create_group("constant_data")
        for name in "loading", *LOADING_LABELS:
            add_labels(constants, name, "loading")
        for name in stored:
            axes = model.dimensions[name]
            sizes = [len(labels[axis]) for axis in axes]
            layout = _layout(model, name, kept, sizes) if all(sizes) else {"dtype": float}
            posterior.create_variable(name, ("chain", "draw", *axes), **layout)
        for axis in "period", "series":
            add_labels(observed, axis, axis)
        observed.create_variable("panel", ("period", "series"), data=model.panel.to_numpy(float))
        if state_size:
            state = file.create_group("state")
            state.dimensions["place"] = state_size
            state.create_variable("memory", ("place",), float)
    return content.getvalue()
