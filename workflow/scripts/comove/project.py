"""The studies that a run can make, checked against their data before any job starts."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from comove.errors import ComoveError, suggest
from comove.evaluate.origins import History, check_evaluation
from comove.home import HOME
from comove.present.catalogue import ANALYSES, suited
from comove.read.records import read_series_table
from comove.read.sources import Finder, NotDownloaded
from comove.settings.analysis import require_overlap
from comove.settings.base import refuse_unknown
from comove.settings.data import DataSettings
from comove.settings.files import SeriesTable
from comove.settings.forecast import EvaluationSettings
from comove.settings.load import load_registry, load_study, read_yaml, validate
from comove.settings.model import check_sample
from comove.settings.study import READING_SECTIONS, RunSettings, Study
from comove.transform.clean import Cleaned, load_panel
from comove.transform.links import load_links
from comove.transform.reference import load_reference

SKIPPABLE = ("change", "realised", "specification")
COMPARED = {"summary": "sampled", "volatility": "reference", "loadings": "sampled"}
"""The tables that are set side by side for a study's variants, and the feature that makes each."""


class Project:
    """Runs are named by their folder under the results: STUDY, or STUDY/variants/NAME."""

    def __init__(self, config: dict[str, Any]) -> None:
        defaults = read_yaml(HOME / "config" / "config.yaml")
        self.settings = validate(RunSettings, defaults | config, "config")
        self.results = Path(self.settings.results).expanduser()
        self.registry = load_registry(HOME / "resources" / "sources.yaml")
        self.shelves = [HOME / "resources" / "data"]
        if self.settings.mirror:
            self.shelves.append(Path(self.settings.mirror).expanduser())
            if not self.shelves[-1].is_dir():
                raise ComoveError(f"mirror: there is no folder {self.shelves[-1]}. Check the path.")
        bundled = {path.stem: path for path in sorted((HOME / "config" / "studies").glob("*.yaml"))}
        # A study in the working folder's own config/studies/ is loaded only if it is chosen.
        own = {p.stem: p for p in Path("config/studies").glob("*.yaml") if not HOME.samefile(".")}
        chosen: dict[str, Path] = {}
        for entry in self.settings.studies:
            path = _study_file(entry, bundled | own)
            if chosen.setdefault(path.stem, path) != path:
                raise ComoveError(
                    f"studies: {path} and {chosen[path.stem]} would share the results folder "
                    f"'{path.stem}'. Rename one."
                )
        self.files = bundled | chosen
        self.studies = {
            f"{name}/variants/{variant}" if variant else name: study
            for name, path in self.files.items()
            for variant, study in load_study(path, _with_series_table(path)).items()
        }
        self._checked: dict[str, Study] = {}
        self._trials: dict[tuple[Path, str], Cleaned | None] = {}
        self.chosen = [run for name in chosen for run in self.family(name)]
        for run in self.chosen:
            self[run]

    def family(self, name: str) -> list[str]:
        """A study, and those of its variants that are to be run."""
        wanted = {"default": [False], "all": [False, True], "none": []}[self.settings.variants]
        variants = (run for run in self.studies if run.startswith(f"{name}/variants/"))
        return [name, *(run for run in variants if self.studies[run].on_request in wanted)]

    def finder(self, run: str) -> Finder:
        folder = self.files[run.partition("/variants/")[0]].parent
        return Finder(
            folder, self.registry, self.shelves, self.results / "downloads", download=False
        )

    def features(self, run: str) -> set[str]:
        """What decides which analyses suit a run."""
        compared = (table for table in COMPARED if len(self.compared(run, table)) > 1)
        found = self._own_features(run) | {f"{table}_variants" for table in compared}
        return found | ({"revisions"} if self.revised(run) else set())

    def revised(self, run: str) -> list[tuple[str, str]]:
        """Those of the study's pairs for `revisions` that are both to be run."""
        settings = self.studies[run].revisions
        names = {"baseline", *(other.rpartition("/")[2] for other in self.family(run)[1:])}
        return [pair for pair in settings.pairs if set(pair) <= names] if settings else []

    def compared(self, run: str, table: str) -> list[str]:
        """The study and those of its variants that have this table to set side by side."""
        runs = self.family(run)
        if table == "loadings":
            wanted = self.studies[run].analysis.overlay
            runs = [run, *(r for r in runs[1:] if r.rpartition("/")[2] in wanted)]
        runs = [r for r in runs if COMPARED[table] in self._own_features(r)]
        return runs if run in runs else []

    def _own_features(self, run: str) -> set[str]:
        study = self.studies[run]
        model = study.model
        flags = {
            model.kind: True,
            "sampled": model.kind != "ml",
            "varying": model.loadings == "drifting" or model.volatility == "stochastic",
            "scouts": model.kind == "bayes" and study.scouts.count,
            "robust": model.errors == "outlier-robust",
            "reference": study.reference,
            "pairs": study.pairs and self.finder(run).optional(study.pairs.file),
            "forecast": study.forecast,
            "evaluation": study.evaluation,
        }
        flags |= {name: name not in study.analysis.skip for name in SKIPPABLE}
        return {name for name, present in flags.items() if present}

    def published(self, run: str) -> dict[str, Path]:
        """The files of a paper's figures, for those of our tables that this run makes."""
        analyses = suited(self.features(run)).values()
        made = {name for analysis in analyses for name in (*analysis.tables, *analysis.printed)}
        given = self.studies[run].published.items()
        return {name: self.finder(run).folder / p.file for name, p in given if name in made}

    def __getitem__(self, run: str) -> Study:
        """The run's settings, checked against its data when they are first asked for."""
        if run not in self._checked:
            name, _, variant = run.partition("/variants/")
            if variant:
                self[name]
            title = (self.studies[run].title or name) + (f" ({variant})" if variant else "")
            try:
                self._checked[run] = self._check(run, name).model_copy(update={"title": title})
            except ComoveError as error:
                place = f"{self.files[name]}, variant {variant}" if variant else self.files[name]
                raise ComoveError(f"{place}: {error}") from None
        return self._checked[run]

    def _check(self, run: str, base: str) -> Study:
        """A trial cleaning finds most faults. A file that is not here yet is checked in its job."""
        study, finder = self.studies[run], self.finder(run)
        for part in (part for section in READING_SECTIONS for part in study.parts(section)):
            if part.source is not None:
                finder.source(part.source)
        tables = [name for a in ANALYSES.values() for name in (*a.tables, *a.printed)]
        refuse_unknown("published", list(study.published), tables, "table")
        for paper in study.published.values():
            if not (path := finder.folder / paper.file).is_file():
                raise ComoveError(f"published: there is no file {path}. Check the path.")
        for file in study.withhold:
            if not finder.optional(file) and not (study.pairs and study.pairs.file == file):
                raise ComoveError(f"withhold: there is no file {finder.folder / file}. Check it.")
        cleaned = self._trial(study.data, finder)
        if series := list(cleaned.panel) if cleaned else study.data.series:
            # The study's lists are cut down to the series that this run takes.
            known = {*(self.studies[base].data.series or []), *self._tabled(base)}
            study = study.without(known.union(cleaned.offered if cleaned else []) - set(series))
            study.check_series(series)
        if cleaned:
            panel = cleaned.panel
            check_sample(study.model, study.groups, panel)
            if study.revisions:
                require_overlap(study.revisions.span, panel.index, "revisions.span")
            study.check_periods(panel.index, run != base)
            with suppress(NotDownloaded):
                if study.reference:
                    load_reference(study.reference, finder, panel.index)
                if study.evaluation:
                    self._check_evaluation(run, study.evaluation)
                if study.pairs and finder.optional(study.pairs.file):
                    load_links(study.pairs, finder, panel)
        return study

    def _check_evaluation(self, run: str, settings: EvaluationSettings) -> None:
        others = {name: self.studies[f"{run}/variants/{name}"] for name in settings.variants}
        for name in (name for name, other in others.items() if other.model.kind != "bayes"):
            raise ComoveError(f"evaluation.variants: {name} is not of kind: bayes. Leave it out.")
        distinct: dict[str, tuple[str, DataSettings]] = {}
        for name, study in ({"baseline": self.studies[run]} | others).items():
            distinct.setdefault(study.data.model_dump_json(), (name, study.data))
        finder = self.finder(run)
        check_evaluation(
            settings, {name: History(data, finder) for name, data in distinct.values()}
        )

    def _tabled(self, name: str) -> set[str]:
        """The series in the groups that a table gave, which may know more than the data do."""
        study = self.studies[name]
        if not study.series_table:
            return set()
        groups, _ = read_series_table(
            self.files[name].parent / study.series_table.file, study.series_table
        )
        return {series for members in groups.values() for series in members}

    def _trial(self, data: DataSettings, finder: Finder) -> Cleaned | None:
        if (key := (finder.folder, data.model_dump_json())) not in self._trials:
            try:
                self._trials[key] = load_panel(data, finder)
            except NotDownloaded:
                self._trials[key] = None
        return self._trials[key]


def _with_series_table(path: Path) -> dict[str, Any]:
    """A study file's settings, with the groups and labels of its table under its own."""
    given = read_yaml(path)
    if given.get("series_table") is not None:
        table = validate(SeriesTable, given["series_table"], f"{path}: series_table")
        groups, labels = read_series_table(path.parent / table.file, table)
        found: dict[str, dict[str, Any]] = {"groups": groups, "labels": labels}
        for key, values in found.items():
            if isinstance(own := given.get(key, {}), dict):
                given[key] = values | own
    return given


def _study_file(entry: str, bundled: dict[str, Path]) -> Path:
    if entry in bundled:
        return bundled[entry]
    path = Path(entry).expanduser()
    if not path.is_file():
        hint = "Check the path." if path.suffix or "/" in entry else suggest(entry, bundled)
        raise ComoveError(f"studies: '{entry}' is neither a bundled study nor a file. {hint}")
    if set("{}") & set(entry):
        raise ComoveError(f"studies: Snakemake reads braces as wildcards. Rename '{entry}'.")
    return path
