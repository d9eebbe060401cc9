"""A study or one of its variants, as the rules ask about it."""

from functools import cached_property
from pathlib import Path
from typing import Any

from comove.analyses import NAMES
from comove.analyses.analysis import Analysis, Scope, Stage, load
from comove.base.errors import ComoveError, suggest
from comove.models.interface import Offer, kind_of
from comove.run.project import Project, variant_run
from comove.settings.files import Part
from comove.settings.study import READING_SECTIONS, Study


class Run:
    """Its slices of the settings are plain data, since Snakemake compares params by their text."""

    def __init__(self, project: Project, name: str) -> None:
        self.project, self.name, self.study = project, name, project[name]
        self.folder, self.finder = project.results / name, project.finder(name)
        self.kind, self.vintages = kind_of(self.study.model), project.vintages(name)
        self.offers = self.kind.offers(self.study)
        self.stops = self.study.convergence.on_failure == "stop"
        self.variants = {key: Run(project, own) for key, own in project.variants(name).items()}
        self.analyses = self._choose_analyses()

    def _choose_analyses(self) -> dict[str, Analysis]:
        chosen, tables = {}, set[str]()
        shared = {name: variant.tables for name, variant in self.variants.items()}
        for name in NAMES:
            if name == "published":  # only beside those of our tables that this run makes
                papers = {k: paper for k, paper in self.study.published.items() if k in tables}
                self.study = self.study.model_copy(update={"published": papers})
            analysis, scope = load(name, self.study), Scope(self.study, self.finder, tables, shared)
            if analysis.needs <= self.offers and analysis.wanted(scope):
                if analysis.optional in self.study.analysis.skip:
                    chosen[name] = analysis._replace(stage=Stage.SKIPPED)
                else:
                    chosen[name] = analysis
                    tables |= analysis.tables.keys()
        return chosen

    @property
    def tables(self) -> set[str]:
        made = (own for own in self.analyses.values() if own.stage != Stage.SKIPPED)
        return {name for analysis in made for name in analysis.tables}

    def at(self, *stages: str) -> dict[str, Analysis]:
        return {name: own for name, own in self.analyses.items() if own.stage in stages}

    def read_at(self, stage: str) -> list[str]:
        """The sections of the study that the analyses of a stage read."""
        return sorted({section for own in self.at(stage).values() for section in own.settings})

    def contender(self, name: str) -> "Run":
        """In an evaluation, the run whose data and model it has. Benchmarks have the study's."""
        own = self.study.evaluation and name in self.study.evaluation.variants
        return Run(self.project, variant_run(self.name, name)) if own else self

    def paths(self, *names: str) -> list[str]:
        return [str(self.folder / name) for name in dict.fromkeys(names)]

    def require(self, condition: object, what: str) -> None:
        """Refuse a target that this run does not make."""
        if not (condition in self.offers if isinstance(condition, Offer) else condition):
            raise ComoveError(
                f"{self.name} makes no {what}. Check the name, and the study's settings."
            )

    @cached_property
    def exhibits(self) -> dict[str, tuple[Stage, str]]:
        """For each table and figure of its analyses: the stage, and its folder under .made/."""
        found: dict[str, tuple[Stage, str]] = {}
        for own in self.analyses.values():
            found |= dict.fromkeys(own.table_files, (own.stage, f".made/{own.stage}"))
            found |= dict.fromkeys(own.figure_files, (own.stage, f".made/{own.stage}-figures"))
        return found

    def maker(self, file: str) -> tuple[Stage, str]:
        if file not in self.exhibits:
            raise ComoveError(f"{self.name} makes no {file}. {suggest(file, self.exhibits)}")
        return self.exhibits[file]

    @property
    def model(self) -> dict[str, Any]:
        """The model's settings, and those groups that its factors use."""
        model, groups = self.study.model, self.study.groups
        used = sorted(set(model.factor_groups.values()) & set(groups))
        return {
            "settings": model.model_dump(mode="json"),
            "groups": {name: sorted(groups[name]) for name in used},
        }

    def sections(self, *names: str) -> dict[str, Any]:
        """The study's `data` and these other sections, with the sources that they name."""
        parts = [part for name in names for part in self.study.parts(name)]
        used = sorted({part.source for part in parts if part.source})
        return {
            "sections": self.study.model_dump(mode="json", include={"defaults", "data", *names}),
            "registry": {name: self.finder.source(name).model_dump() for name in used},
        }

    def checksums(self, *sections: str) -> dict[str, str]:
        """Of the files that the user supplies for these sections. Their dates never count."""
        study: Study = self.project[self.name]
        parts = (part for name in sections for part in study.parts(name))
        files: list[Path | None] = list(map(self.finder.supplied, parts))
        if "pairs" in sections and study.pairs:
            files.append(self.finder.optional(study.pairs.file))
        if "published" in sections:
            files += [self.finder.folder / paper.file for paper in study.published.values()]
        return self.project.checksums(list(filter(None, files)), self.finder.folder)

    def vintage_checksums(self, dates: list[str]) -> dict[str, str]:
        files = [self.finder.path(Part(file=self.vintages[date])) for date in dates]
        return self.project.checksums(files, self.finder.folder)

    def all_checksums(self) -> dict[str, str]:
        """Of all the user's files, those of the variants too."""
        found = self.checksums(*READING_SECTIONS, "published")
        found |= self.vintage_checksums(list(self.vintages))
        for variant in self.variants.values():
            found |= variant.all_checksums()
        return found
