"""What a bundle says of itself. A stranger may have written it, so every name is checked."""

import re
from typing import Annotated

from pydantic import AfterValidator, BaseModel, Field

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\\]")


def stays_inside(path: str) -> bool:
    """Whether a path leads to a place under the folder that it is joined to."""
    odd_parts = {"", ".", ".."} & set(path.split("/"))
    return not (odd_parts or UNSAFE.search(path))


def _inner_path(path: str) -> str:
    if not stays_inside(path):
        raise ValueError(f"{path!r} is not a path inside the bundle.")
    return path


def _file_name(name: str) -> str:
    if "/" in name or not stays_inside(name):
        raise ValueError(f"{name!r} is not a plain name.")
    return name


def _study_name(name: str) -> str:
    if name.startswith("."):  # tools take their settings from such files
        raise ValueError(f"{name!r} would name a hidden file.")
    return _file_name(name)


InnerPath = Annotated[str, AfterValidator(_inner_path)]
Checksum = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]


class Input(BaseModel):
    """A data file. Its address and terms are for people to read, so they are not loaded."""

    file: Annotated[str, AfterValidator(_file_name)]
    sha256: Checksum
    place: InnerPath
    included: bool


class Manifest(BaseModel):
    study: Annotated[str, AfterValidator(_study_name)]
    comove_version: str = Field(default="0.1.0", pattern=r"^\d{1,4}(\.\d{1,4}){2}$")
    code: str
    platforms: list[str]
    inputs: list[Input]
    files: dict[InnerPath, Checksum]

    @property
    def study_file(self) -> str:
        return f"{self.study}.yaml"

    @property
    def results(self) -> set[str]:
        return {name for name in self.files if name.startswith("results/")}

    @property
    def withholds(self) -> bool:
        return not all(record.included for record in self.inputs)

    @property
    def foreign(self) -> set[str]:
        """The files that comove would not have put in."""
        ours = {self.study_file, "README.md", "requirements.txt", *self.results}
        return set(self.files) - ours - {record.place for record in self.inputs}
