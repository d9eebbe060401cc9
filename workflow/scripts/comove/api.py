"""comove in a notebook. `fit` runs the workflow itself, so its results are the rules' own."""

import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
import yaml

from comove.base.errors import ComoveError, suggest
from comove.base.files import PathLike, check_format, read_json, replacing
from comove.base.tables import read_panel, read_table
from comove.models.interface import VERDICTS
from comove.models.mcmc.store import FORMAT_VERSION, LOADING_LABELS
from comove.report.pages import Picture, render
from comove.run.bundle import MAX_GB
from comove.run.bundle.archive import checked_manifest, unpack
from comove.run.folder import one_command, require_owner
from comove.run.launch import Manner, run_workflow
from comove.run.stale import made_at
from comove.run.study_file import check_name

SKIPPED = "Some are made only with analysis.skip set to []."


@dataclass(frozen=True)
class Results:
    """The files of one study or variant."""

    folder: Path
    _unpacked: Any = field(default=None, repr=False)  # keeps a bundle's temporary folder alive
    _fitted: float | None = field(default=None, repr=False)  # from `fit`: when its tables were made

    @property
    def verdict(self) -> dict[str, Any]:
        """convergence.json, or fit.json for maximum likelihood."""
        return dict(read_json(self._file(*VERDICTS)))

    @property
    def findings(self) -> list[str]:
        return list(read_json(self._file("findings.json"))["findings"])

    @property
    def report(self) -> Path:
        return self._file("report.html")

    @property
    def panel(self) -> pd.DataFrame:
        return read_panel(self._file("panel.csv"))

    @property
    def posterior(self) -> xr.DataTree:
        """The draws, which ArviZ takes as they are. They are read from disk as they are used."""
        path = self._file("posterior.nc")
        # HDF5 refuses to open a file twice with one driver and two settings for its locks. With a
        # driver that other readers do not use, this one is never in their way, nor they in its.
        try:
            tree = xr.open_datatree(
                path, engine="h5netcdf", driver="stdio", driver_kwds={"locking": False}
            )
        except (OSError, ValueError, KeyError) as error:
            raise ComoveError(f"{path} cannot be opened: {error}") from None
        check_format(path, tree.attrs.get("format_version"), FORMAT_VERSION)
        if "constant_data" not in tree:  # format versions 1 and 2
            draws = tree["posterior"].to_dataset().reset_coords(LOADING_LABELS)
            tree["constant_data"] = draws[list(LOADING_LABELS)]
            tree["posterior"] = draws.drop_vars(LOADING_LABELS)
        return tree

    @property
    def tables(self) -> list[str]:
        return sorted(path.stem for path in self._current.glob("tables/*.csv"))

    def table(self, name: str) -> pd.DataFrame:
        return read_table(self._named("table", name, "tables/*.csv"))

    def figure(self, name: str) -> Path:
        """The PNG file. The PDF is beside it."""
        return self._named("figure", name, "figures/*.png")

    def variant(self, name: str) -> "Results":
        folder = self._named("variant", name, "variants/*")
        return replace(self, folder=folder, _fitted=self._fitted and made_at(folder, "decompose"))

    def _repr_html_(self) -> str:
        """For a notebook: the report's opening sentences and its main figure."""
        found = {"title": self.folder.name, "findings": self.verdict["message"].splitlines()}
        if (self.folder / "findings.json").is_file():
            found = read_json(self.folder / "findings.json")
        figures = {path.stem: path for path in self.folder.glob("figures/*.png")}
        main = figures.get(str(found.get("figure", "factors")))  # earlier releases name none
        return render(
            "notebook",
            title=found["title"],
            passed=self.verdict["passed"],
            sentences=found.get("opening", found["findings"]),
            picture=Picture(main, "The main figure.", ()) if main else None,
        )

    @property
    def _current(self) -> Path:
        """The folder, unless a later run has put other estimates there."""
        if self._fitted and self._fitted != made_at(self.folder, "decompose"):
            raise ComoveError(
                f"{self.folder} has been run again, with other data or settings. Use the results "
                "of that run. To keep both, give each fit a name of its own."
            )
        return self.folder

    def _named(self, what: str, name: str, pattern: str) -> Path:
        found = {p.name if p.is_dir() else p.stem: p for p in self._current.glob(pattern)}
        if name not in found:
            hint = suggest(name, found) + ("" if what == "variant" else f" {SKIPPED}")
            raise ComoveError(f"{self.folder} has no {what} '{name}'. {hint}")
        return found[name]

    def _file(self, *names: str) -> Path:
        for path in (self._current / name for name in names):
            if path.is_file():
                return path
        raise ComoveError(f"{self.folder} has no {' or '.join(names)}. Run the study to its end.")


def open_results(path: PathLike, max_gb: float = MAX_GB) -> Results:
    """Open a study's folder of results, or its bundle.zip, which is checked first.

    A bundle that unpacks to more than `max_gb` gigabytes is refused.
    """
    if Path(path).is_dir():
        (results := Results(Path(path)))._file(*VERDICTS)
        return results
    manifest = checked_manifest(Path(path), max_gb)
    unpacked = tempfile.TemporaryDirectory(prefix="comove")
    unpack(Path(path), manifest, Path(unpacked.name))
    results = Results(Path(unpacked.name) / "results" / manifest.study, unpacked)
    if not any((results.folder / name).is_file() for name in VERDICTS):
        raise ComoveError(f"{path} holds no results of its study. Get another copy.")
    return results


def fit(
    frame: pd.DataFrame,
    /,
    name: str = "study",
    folder: PathLike = ".",
    cores: int | None = None,
    mirror: PathLike | None = None,
    **settings: Any,
) -> Results:
    """Run a study on a table that has periods or dates as its index, and a column for each series.

    The settings are the sections of a study file. The table and the study file are saved in
    FOLDER/results/NAME/input/, and a second call redoes only what has changed.
    """
    inputs = Path("results") / check_name(name) / "input"
    data = settings.get("data", {}) | {"file": "data.parquet"}
    index = frame.index if isinstance(frame.index, pd.PeriodIndex) else frame.index.astype(str)
    table = frame.set_axis(index.rename("period")).rename(columns=str)
    if (twice := table.columns[table.columns.duplicated()]).size:
        raise ComoveError(f"Two columns are named {twice[0]}. Rename or remove one.")
    study = yaml.safe_dump(_plain(settings | {"data": data}), sort_keys=False, allow_unicode=True)
    config = {"studies": [str(inputs / f"{name}.yaml")], "mirror": mirror and _plain(Path(mirror))}
    results = Path(folder) / "results" / name
    with one_command(results.parent):
        require_owner(results, results / "input" / f"{name}.yaml")
        for file, content in ("data.parquet", table.to_parquet()), (f"{name}.yaml", study.encode()):
            with replacing(results / "input" / file) as temporary:
                temporary.write_bytes(content)
        run_workflow(Path(folder), config, cores, manner=Manner(mirror="mirror=FOLDER"))
        return Results(results, _fitted=made_at(results, "decompose"))


def _plain(value: Any) -> Any:
    """As mappings, lists and text, so that a period or a numpy number can be a setting."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if pd.api.types.is_list_like(value):
        return list(map(_plain, value))
    if isinstance(value, Path):
        return str(value.absolute())
    return value if value is None or type(value) in (bool, int, float, str) else str(value)
