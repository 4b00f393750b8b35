"""Zip archives: written the same way every time, and unpacked only within bounds."""

import contextlib
import hashlib
import io
import os
import re
import stat
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path

from dutypoint.errors import DutypointError

MAX_BYTES = 2 * 1024**3
MAX_ENTRIES = 50_000
MAX_MEMBER_BYTES = 256 * 1024**2
# What zipfile raises on damage, on encryption and on an unknown method.
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)


def digest(files: Mapping[str, bytes | str]) -> str:
    """A hash of the names and contents of files."""
    total = hashlib.sha256()
    for name, content in sorted(files.items()):
        data = content.encode() if isinstance(content, str) else content
        total.update(f"{name}\0{len(data)}\0".encode() + data)
    return total.hexdigest()


def zip_bytes(files: Mapping[str, bytes], comment: str = "") -> bytes:
    """An archive that depends on the files alone, and not on the time, the platform or their order."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.comment = comment.encode()
        for name, content in sorted(files.items()):
            entry = zipfile.ZipInfo(name, (1980, 1, 1, 0, 0, 0))
            entry.create_system = 3
            entry.external_attr = (stat.S_IFREG | (0o755 if name.startswith("binaries/") else 0o644)) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def read_comment(path: Path) -> str:
    """The comment of an archive, or "" if it is missing or damaged."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "" if archive.testzip() else archive.comment.decode()
    except (OSError, *_ZIP_ERRORS):
        return ""


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    """An archive that is within bounds. Damage that shows while it is read raises `DutypointError`."""
    if not path.is_file():
        raise DutypointError(f"{path} is not a file." if path.exists() else f"{path}: no such file.")
    try:
        with zipfile.ZipFile(path) as archive:
            _refuse_out_of_bounds(path, archive.infolist())
            yield archive
    except OSError as error:
        raise DutypointError(f"{path} cannot be unpacked: {error.strerror or error}.") from error
    except _ZIP_ERRORS as error:
        raise DutypointError(f"{path} is not a readable zip archive: {error}.") from error


def read_member(path: Path, name: str) -> bytes:
    """One file of an archive, which is to be held in memory."""
    with _opened(path) as archive:
        if name not in archive.namelist():
            raise DutypointError(f"{path} holds no {name} at its top level.")
        if archive.getinfo(name).file_size > MAX_MEMBER_BYTES:
            raise DutypointError(
                f"{path}: {name} is larger than {MAX_MEMBER_BYTES // 1024**2} MiB, the limit."
            )
        with archive.open(name) as file:
            return file.read(MAX_MEMBER_BYTES)


def unpack(path: Path, folder: Path) -> None:
    """Unpack an archive, unless it is broken, too large, or has a path that leads out of `folder`."""
    with _opened(path) as archive:
        for entry in archive.infolist():  # zipfile stops at the size that an entry declares
            file = Path(archive.extract(entry, folder))
            if entry.external_attr >> 16 & stat.S_IXUSR:  # some FMUs start a program of their own
                file.chmod(0o755)


def _refuse_out_of_bounds(path: Path, entries: list[zipfile.ZipInfo]) -> None:
    if len(entries) > MAX_ENTRIES:
        raise DutypointError(f"{path} holds {len(entries)} files, and the limit is {MAX_ENTRIES}.")
    size = sum(entry.file_size for entry in entries)
    if size > MAX_BYTES:
        raise DutypointError(
            f"{path} would unpack to {size / 1024**3:.1f} GiB, and the limit is {MAX_BYTES / 1024**3:g} GiB."
        )
    for entry in entries:
        name = entry.orig_filename
        if name.startswith(("/", "\\")) or ":" in name or ".." in re.split(r"[/\\]", name):
            raise DutypointError(f"{path} holds the path {name!r}, which leads out of its folder.")
        if "\\" in name:
            raise DutypointError(f"{path} holds the path {name!r}, where FMI demands forward slashes.")
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise DutypointError(f"{path}: {name!r} is not compressed with deflate, as FMI demands.")


@contextlib.contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """A temporary folder with the archive's files, whose path is plain enough for any FMU.

    PythonFMU's binary crashes on a path that has to be escaped in a URI, spaces aside.
    """
    with tempfile.TemporaryDirectory(
        prefix="fmu_", dir=_plain_folder(), ignore_cleanup_errors=True
    ) as folder:
        unpack(path, Path(folder))
        yield Path(folder)


def _plain_folder() -> Path:
    usual = Path(tempfile.gettempdir()).resolve()
    spare = (
        [os.environ.get("PUBLIC"), os.environ.get("PROGRAMDATA")] if os.name == "nt" else ["/tmp", "/var/tmp"]
    )
    for folder in [usual, *(Path(each).resolve() for each in spare if each)]:
        if "%" not in folder.as_uri().replace("%20", "") and os.access(folder, os.W_OK):
            return folder
    raise DutypointError(
        f"FMUs cannot run from the temporary folder {usual}. Set TMPDIR to one with a plain ASCII name."
    )
