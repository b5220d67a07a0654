"""Members of tar and zip files: read in place, or else unpacked to a temporary file."""

from __future__ import annotations

import contextlib
import io
import shutil
import struct
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import IO, Any

from .._support import checks
from .._support.units import engineering
from .mapping import BLOCK_BYTES, MappedFile


def _require_room(size: int) -> None:
    folder = tempfile.gettempdir()
    if size > (free := shutil.disk_usage(folder).free):
        raise ValueError(
            f"unpacking it takes {engineering(size, 'B', 3)} of disk space, but {folder} has "
            f"{engineering(free, 'B', 3)} free; set TMPDIR to a folder with more room"
        )


def scratch_file(size: int) -> IO[bytes]:
    """Open an unnamed temporary file, which is deleted however the process ends."""
    _require_room(size)
    return tempfile.TemporaryFile(prefix="multicoset-")


def unpacked(stream: IO[bytes], size: int) -> MappedFile:
    with contextlib.ExitStack() as on_failure:
        copy = on_failure.enter_context(scratch_file(size))
        shutil.copyfileobj(stream, copy, BLOCK_BYTES)
        copy.flush()
        on_failure.pop_all()
    return MappedFile(copy)


class Archive:
    def __init__(self, path: str, opened: zipfile.ZipFile | tarfile.TarFile, whole: bool) -> None:
        self._path, self._opened = path, opened
        self._members: dict[str, Any] = {}
        if isinstance(opened, zipfile.ZipFile):
            self._members = {member.filename: member for member in opened.infolist()}
        else:
            for member in filter(tarfile.TarInfo.isfile, opened):
                if whole and _is_compressed(opened):  # before the time to decompress it is spent
                    _require_room(member.size)
                self._members[member.name] = member
        # macOS puts a "._" file beside each member that it archives.
        self.names = [n for n in self._members if not PurePosixPath(n).name.startswith("._")]

    def stream(self, name: str) -> Any:
        if isinstance(self._opened, zipfile.ZipFile):
            return self._opened.open(name)
        return self._opened.extractfile(self._members[name])

    def metadata(self, name: str) -> bytes:
        """Return a small member, or enough of a large one to show that it is over the limit."""
        with self.stream(name) as stream:
            return stream.read(checks.MAX_METADATA_BYTES + 1)

    def locate(self, name: str) -> tuple[MappedFile, int, int]:
        """Return a file that holds a member, with its offset and size there."""
        member, file = self._members[name], MappedFile(self._path)
        if isinstance(self._opened, tarfile.TarFile):
            size = member.size
            if not (_is_compressed(self._opened) or member.issparse()):
                return file, member.offset_data, size
        else:
            size = member.file_size
            if member.compress_type == zipfile.ZIP_STORED:
                with self.stream(name) as stream:
                    while stream.read(BLOCK_BYTES):  # which checks the CRC
                        pass
                # The data follow a 30-byte header, which ends with the lengths of two more fields.
                lengths = struct.unpack("<HH", file.read(member.header_offset + 26, 4))
                return file, member.header_offset + 30 + sum(lengths), size
        with self.stream(name) as stream:
            copy = unpacked(stream, size)
        return copy, 0, copy.size


def _is_compressed(tar: tarfile.TarFile) -> bool:
    return not isinstance(tar.fileobj, io.BufferedReader)


@contextlib.contextmanager
def open_archive(path: str, is_zip: bool, whole: bool = True) -> Iterator[Archive]:
    """`whole` says that its large members will all be read."""
    with zipfile.ZipFile(path) if is_zip else tarfile.open(path) as opened:
        yield Archive(path, opened, whole)
