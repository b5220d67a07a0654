"""Polling a pipe with a short timeout, since a blocked read would miss a Ctrl-C."""

from __future__ import annotations

import contextlib
import select
import sys
import time
from typing import IO

_TIMEOUT_SECONDS, _POLL_SECONDS = 0.2, 0.001


def enlarge(pipe: IO[bytes], size: int) -> None:
    """A larger pipe lets the writer continue while a chunk is computed. Only Linux offers it."""
    with contextlib.suppress(OSError, AttributeError, ImportError):
        import fcntl

        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, size)


def is_ready(pipe: IO[bytes]) -> bool:
    """Wait a little, and return whether a read would return at once."""
    try:
        if sys.platform != "win32":
            return bool(select.select([pipe], [], [], _TIMEOUT_SECONDS)[0])
        import _winapi
        import msvcrt

        # There, select takes only sockets.
        waiting = _winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe.fileno()))[0]
    except OSError:  # It has ended, or is no pipe that can be waited on.
        return True
    if not waiting:
        time.sleep(_POLL_SECONDS)
    return bool(waiting)
