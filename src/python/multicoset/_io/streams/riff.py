"""Parsing a WAV file's chunks, even if a recorder was killed before it wrote their sizes."""

from __future__ import annotations

import re
import struct
from typing import IO

from ..._support.warnings import RecordingWarning, warn
from ..mapping import bytes_present

_UNKNOWN_SIZE = 0xFFFFFFFF
_LARGEST_NOTE = 1 << 16  # bytes kept of a chunk other than samples
_ID3V1_SIZE = 128
_ID3V2 = re.compile(rb"ID3[\x02-\x04]\0.[\x00-\x7f]{4}", re.DOTALL)
_NAME = re.compile(rb"[ -~]{4}")
# Only these names show that a file ends within a chunk. Samples can look like any other.
_USUAL_NAMES = (b"RIFF", b"kiwi", b"LIST", b"id3 ", b"ID3 ", b"auxi", b"JUNK", b"cue ", b"bext")


class Riff:
    """`notes` holds the first chunk of each name, and `data` each data chunk's offset and size."""

    def __init__(self, stream: IO[bytes], size: int) -> None:
        self._stream, self._size = stream, size
        opening = self._read(0, 12)
        if opening[:4] not in (b"RIFF", b"RIFX", b"RF64", b"BW64") or opening[8:] != b"WAVE":
            raise ValueError("it does not start as a WAV or RF64 file does")
        self.order = ">" if opening[:4] == b"RIFX" else "<"
        self.notes: dict[bytes, bytes] = {}
        self.data: list[tuple[int, int]] = []
        self._declared_end = 8 + struct.unpack(self.order + "I", opening[4:8])[0]
        self._walk()

    def _read(self, position: int, size: int) -> bytes:
        self._stream.seek(min(position, self._size))
        return self._stream.read(size)

    def _header(self, position: int) -> tuple[bytes, int] | None:
        """Return the name and size of the chunk at a position, if one can start there."""
        header = self._read(position, 8)
        if len(header) < 8 or not _NAME.match(header):
            return None
        return struct.unpack(self.order + "4sI", header)

    def _after(self, end: int, odd: int) -> int:
        """A chunk of odd size is followed by a pad byte, which some writers omit."""
        return end if odd and self._read(end, 1) != b"\0" and self._header(end) else end + odd

    def _walk(self) -> None:
        position = 12
        while not self._is_finished(position) and (header := self._header(position)):
            name, size = header
            start = position + 8
            if name == b"data":
                size = self._data_size(start, size)
                self.data.append((start, bytes_present(size, self._size - start)))
            elif start + size > self._size or name == b"RIFF":
                break
            else:
                self.notes.setdefault(name, self._read(start, min(size, _LARGEST_NOTE)))
            position = self._after(start + size, size % 2)
        if b"fmt " not in self.notes or not self.data:
            raise ValueError("it has no format chunk followed by a data chunk")
        if not self._is_finished(position):
            self._explain_rest(position)
        elif self._is_in_blocks() and position == self._size < self._declared_end:
            bytes_present(self._declared_end, self._size)

    def _is_in_blocks(self) -> bool:
        """KiwiSDR writes a timestamp and a data chunk for each block of samples."""
        return len(self.data) > 1 or b"kiwi" in self.notes

    def _data_size(self, start: int, size: int) -> int:
        if size == _UNKNOWN_SIZE and len(sizes := self.notes.get(b"ds64", b"")) >= 16:
            whole, size = struct.unpack_from("<QQ", sizes)
            self._declared_end = 8 + whole
        elif size == _UNKNOWN_SIZE and self._size - start > size:
            return self._size - start
        return size

    def _is_finished(self, position: int) -> bool:
        """Whether nothing follows but the tags that music programs append."""
        while _ID3V2.match(tag := self._read(position, 10)):
            size = sum(byte << 7 * place for place, byte in enumerate(tag[:5:-1]))
            position += 10 + size + 10 * bool(tag[5] & 0x10)
            if position <= self._size and self._read(position, 3) != b"ID3":
                return True
        is_id3v1 = tag[:3] == b"TAG" and self._size - position == _ID3V1_SIZE
        return position >= self._size or is_id3v1 or tag[:8] == b"APETAGEX"

    def _explain_rest(self, position: int) -> None:
        """Bytes that are no chunk are samples, if the size is stale or has wrapped at 4 GiB."""
        start, size = self.data[-1]
        rest, opening = self._size - position, self._read(position, 4)
        is_cut_chunk = opening in _USUAL_NAMES or self._is_in_blocks()
        has_closing_chunk = start + size + 8 < position == self._declared_end
        if size and (is_cut_chunk or has_closing_chunk):
            warn(f"its last {rest} byte(s) are no whole chunk, and are left out", RecordingWarning)
            return
        warn(
            f"the header gives {size} bytes of samples, but {self._size - start} follow, as "
            "when a recorder is killed; all of them are read",
            RecordingWarning,
        )
        self.data[-1] = (start, self._size - start)
