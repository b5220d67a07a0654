"""Messages about a file that cannot be read, or an option that does not apply to it."""

from __future__ import annotations

import errno
import re

from .._support.phrases import option, phrase
from .._support.warnings import RecordingWarning, warn

_MEMORY = "there is not enough memory"
_DISK = "there is not enough disk space to unpack it; set TMPDIR to a folder with more room"
_SHORTAGES = {
    errno.ENOMEM: _MEMORY,
    errno.ENOSPC: _DISK,
    errno.EDQUOT: _DISK,
    errno.EFBIG: "unpacking it would pass the limit on a file's size",
    errno.EMFILE: "too many files are open",
}
# HDF5, zlib and tempfile give no error number for these.
_MEMORY_WORDS = re.compile(r"memory allocation failed|unable to allocate|out of memory", re.I)
_DISK_WORDS = "No usable temporary directory"


def warn_of_no_effect(name: str, reason: str) -> None:
    text = "{name} has no effect, because {reason}"
    warn(phrase(text, name=option(name), reason=reason), RecordingWarning)


def explained(name: str, error: Exception) -> ValueError:
    """Tell a damaged file from a machine that has run out of memory or disk space."""
    cause: object = f"it seems damaged ({error})"
    if type(error) in (ValueError, TypeError):
        cause = error
    elif isinstance(error, MemoryError) or _MEMORY_WORDS.search(str(error)):
        cause = _MEMORY
    elif isinstance(error, OSError):
        cause = _DISK if _DISK_WORDS in str(error) else _SHORTAGES.get(error.errno or 0, cause)
    return ValueError(phrase("cannot read {name}: {cause}", name=name, cause=cause))
