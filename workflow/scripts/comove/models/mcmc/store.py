"""Files of draws: netCDF in ArviZ's layout, written and read a piece at a time.

A file holds its panel, its model's settings and its priors too, so it can be opened with nothing
else at hand, and means the same to every release.
"""

import io
import json
import re
import zlib
from collections.abc import Container, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
import pandas as pd

from comove import __version__
from comove.base.errors import ComoveError
from comove.base.files import PathLike, check_format, replacing
from comove.models.interface import kind_of
from comove.models.structure import Draws, Structure
from comove.settings.model import ModelSettings

# Version 2 holds no priors. In version 1 too, every value has eight bytes, and no chain is lean.
FORMAT_VERSION = 3
LENDERS = Path("chains/.saved")  # in a run's folder: the merged files that lean chains read from
# ArviZ cannot summarise draws that have these as coordinates, as those before version 3 do.
LOADING_LABELS = ("loading_series", "loading_factor")
BATCH = 50  # draws in a chunk of a file, and in memory at a time unless the panel is large
CELLS_HELD = 3 * 10**6  # the panel's cells times the draws in memory
# HDF5's words for wrong bytes, and ours.
DAMAGE = re.compile(r"truncated file|signature|incorrect (metadata )?checksum|bad .*version")


class Variable(h5py.Dataset):
    """It is read in double precision, however it is stored."""

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(key).astype(float, copy=False)


class Lent:
    """A lean chain's variable: that of the merged file, with its signs as they were drawn."""

    def __init__(self, merged: Variable, chain: int, signs: Any) -> None:
        self.merged, self.chain, self.shape = merged, chain, (1, *merged.shape[1:])
        self.signs = np.broadcast_to(1 if signs is None else signs[...][..., None], self.shape)

    def __getitem__(self, key: Any) -> Any:
        first, *rest = (slice(None),) if key is ... else np.index_exp[key]
        chain = slice(self.chain, self.chain + 1) if isinstance(first, slice) else self.chain
        return self.signs[key] * self.merged[(chain, *rest)]


class DrawsFile(NamedTuple):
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
        stop = self.kept if stop is None else stop
        size = min(BATCH, max(1, CELLS_HELD // self.model.panel.size))
        return [slice(first, min(first + size, stop)) for first in range(start, stop, size)]

    def read(self, chain: int, draws: slice | int) -> Draws:
        return {name: variable[chain, draws] for name, variable in self.draws.items()}

    def checksum(self) -> int:
        """CRC-32 of the draws and the state."""
        total = 0 if self.state is None else zlib.crc32(self.state[...])
        for chain in range(self.chains):
            for first in range(0, self.kept, BATCH):
                for variable in self.draws.values():
                    total = zlib.crc32(variable[chain, first : first + BATCH].data, total)
        return total

    def verify(self) -> None:
        with _undamaged(self.path):
            if self.notes.get("checksum") not in (None, self.checksum()):
                raise ValueError("incorrect checksum of the draws")

    def write(self, chain: int, first: int, values: Draws) -> None:
        for name, value in values.items():
            self.draws[name][chain, first : first + len(value)] = value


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


def is_long(axes: tuple[str, ...]) -> bool:
    """Such an unknown is stored in four bytes, and is left out of a lean chain."""
    return not {"period", "cell"}.isdisjoint(axes)


@contextmanager
def create_draws(
    path: PathLike,
    model: Structure,
    chains: list[int],
    kept: int,
    notes: dict[str, Any],
    state_size: int = 0,
    precision: Any = np.float32,
) -> Iterator[DrawsFile]:
    """A file to fill, notes included. It appears under its name only when it is whole."""
    with replacing(path) as temporary:
        temporary.write_bytes(empty_file(model, chains, kept, state_size, precision))
        with h5py.File(temporary, "r+", rdcc_nbytes=0, locking=False) as file:
            # Or HDF5 would keep the index of every chunk that it has written.
            cache = file.id.get_mdc_config()
            cache.set_initial_size = True
            cache.initial_size = cache.min_size = cache.max_size = 2**18
            file.id.set_mdc_config(cache)
            draws = {name: Variable(file["posterior"][name].id) for name in model.dimensions}
            yield (output := DrawsFile(model, draws, notes, file.get("state/memory"), path))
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
            opened = opened._replace(draws=draws)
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


def empty_file(
    model: Structure,
    chains: list[int],
    kept: int,
    state_size: int,
    precision: Any,
    left_out: Container[str] = (),
) -> bytes:
    """Made in memory, since h5py ignores a write that fails as it lets go of a variable.

    With no `precision`, it is a lean chain's, and has signs in place of the long variables.
    """
    import h5netcdf  # which readers do without

    labels = {"chain": chains, "draw": range(kept), **model.coordinates}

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
        for axis in ("chain", "draw", *sorted(used)):
            add_labels(posterior, axis, axis)
        constants = file.create_group("constant_data")
        for name in "loading", *LOADING_LABELS:
            add_labels(constants, name, "loading")
        for name, axes in model.dimensions.items():
            if name in left_out:
                continue
            if is_long(axes) and not precision:
                posterior.create_variable(f"{name}_sign", ("chain", "draw", *axes[:-1]), np.int8)
                continue
            # One path to a chunk: writers go draw by draw, and readers series by series.
            chunks = (1, min(BATCH, kept), 1, len(model.panel)) if "period" in axes else None
            kind = precision if is_long(axes) else float
            posterior.create_variable(name, ("chain", "draw", *axes), kind, chunks=chunks)
        for axis in "period", "series":
            add_labels(observed, axis, axis)
        observed.create_variable("panel", ("period", "series"), data=model.panel.to_numpy(float))
        if state_size:
            state = file.create_group("state")
            state.dimensions["place"] = state_size
            state.create_variable("memory", ("place",), float)
    return content.getvalue()
