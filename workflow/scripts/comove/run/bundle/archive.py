"""Checking a bundle against its manifest, and unpacking it. A stranger may have written either."""

import hashlib
import json
import re
import shutil
import zipfile
import zlib
from collections import Counter
from pathlib import Path
from typing import Annotated

import h5py
from pydantic import AfterValidator, BaseModel, Field

from comove.base.errors import ComoveError
from comove.base.files import check_format
from comove.settings.files import Part, Source
from comove.settings.load import validate

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
SOURCES = "inputs/sources"
UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\\]")
DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)
LARGEST_MANIFEST = 2**24  # bytes
# Python holds only these to the size that the archive declares.
BOUNDED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


def source_place(source: Source, part: Part) -> str:
    """Where a rerun looks for a registered source."""
    folder = SOURCES if source.sha256 else f"results/downloads/{part.vintage}"
    return f"{folder}/{source.file}"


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
FILTERS = {h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE}  # those of comove's draws
MOST_PACKED = 300  # times; comove's compression takes a constant to about 1 byte in 200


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


def read_manifest(path: Path, max_gb: float) -> Manifest:
    try:
        with zipfile.ZipFile(path) as archive:
            _check_size(path, archive.infolist(), max_gb)
            with archive.open(MANIFEST) as stream:
                given = dict(json.loads(stream.read(LARGEST_MANIFEST)))
    except FileNotFoundError:
        raise ComoveError(f"There is no file {path}. Check the path.") from None
    except (*DAMAGE, KeyError, TypeError):
        raise ComoveError(
            f"{path} is not a whole bundle: its {MANIFEST} cannot be read. Get another copy."
        ) from None
    check_format(path, given.get("format_version"), FORMAT_VERSION)
    try:
        return validate(Manifest, given, f"{path}, {MANIFEST}")
    except ComoveError as error:
        raise ComoveError(f"{error}\ncomove writes no such manifest. Get another copy.") from None


def _check_size(path: Path, members: list[zipfile.ZipInfo], max_gb: float) -> None:
    if any(member.compress_type not in BOUNDED_METHODS for member in members):
        raise ComoveError(f"{path} is not compressed as comove does it. Get the original bundle.")
    gigabytes = sum(member.file_size for member in members) / 1e9
    if gigabytes > max_gb:
        raise ComoveError(
            f"{path} unpacks to {gigabytes:.3g} GB, and the limit is {max_gb:g} GB. If you have "
            "the room, raise it with --max-gb, or with max_gb in open_results."
        )


def checked_manifest(path: Path, max_gb: float) -> Manifest:
    """A bundle is refused, with a line for each, if any files are not as its manifest says."""
    manifest = read_manifest(path, max_gb)
    listed, found = manifest.files, []
    with zipfile.ZipFile(path) as archive:
        names = Counter(name for name in archive.namelist() if not name.endswith("/"))
        found += [f"missing: {name}" for name in listed if name not in names]
        for name, count in names.items():
            if name not in listed and name != MANIFEST:
                found.append(f"added: {name}")
            elif count > 1 or (name in listed and _checksum(archive, name) != listed[name]):
                found.append(f"changed: {name}")
    if found:
        raise ComoveError("\n".join([f"{path} does not match its manifest.", *found]))
    return manifest


def _checksum(archive: zipfile.ZipFile, name: str) -> str | None:
    try:
        with archive.open(name) as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()  # type: ignore[call-overload]
    except DAMAGE:
        return None


def unpack(path: Path, manifest: Manifest, folder: Path) -> None:
    """Write the files that belong in a bundle. None becomes a link, or can be executed."""
    with zipfile.ZipFile(path) as archive:
        for name in sorted(set(manifest.files) - manifest.foreign):
            target = folder / name
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(name) as source, target.open("xb") as copy:
                    shutil.copyfileobj(source, copy)
            except OSError as error:
                raise ComoveError(f"{path}: {name} cannot be unpacked: {error.strerror}.") from None
            if h5py.is_hdf5(target) and (fault := _hdf5_fault(target)):
                raise ComoveError(
                    f"{path}: {name} {fault}. comove writes no such file. Get another copy."
                )


def _hdf5_fault(path: Path) -> str | None:
    """HDF5 can take values from other files, load plug-ins, and declare more than it holds."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            names: list[bytes] = []
            file.id.links.visit(names.append)  # which follows hard links alone
            if any(file.id.links.get_info(name).type != h5py.h5l.TYPE_HARD for name in names):
                return "has a link to another place"
            arrays = [file[name] for name in names if isinstance(file[name], h5py.Dataset)]
            if any(array.is_virtual or array.external for array in arrays):
                return "takes values from another file"
            plans = [array.id.get_create_plist() for array in arrays]
            if {own.get_filter(k)[0] for own in plans for k in range(own.get_nfilters())} - FILTERS:
                return "needs a filter to be read"
            if sum(array.nbytes for array in arrays) > MOST_PACKED * path.stat().st_size:
                return "declares more values than it holds"
    except (*DAMAGE, KeyError, TypeError):
        return "is damaged"
    return None
