"""What the machine offers: instruction sets, cores and optional packages."""

from __future__ import annotations

import importlib
import os
from typing import Any

from .. import _core
from . import checks
from .phrases import phrase

_MAX_WORKERS = 1024

if _forced := os.environ.get("MULTICOSET_TARGET"):
    try:
        _core.select_target(_forced)
    except ValueError as error:
        raise ImportError(f"MULTICOSET_TARGET: {error}") from None


def simd_target() -> str:
    """Name the instruction set in use.

    It is the fastest that the CPU has, unless the environment variable ``MULTICOSET_TARGET``
    named another at import.

    Returns
    -------
    str
        One of "baseline" (SSE2 or NEON), "avx2" and "avx512".

    Examples
    --------
    >>> mc.simd_target() in ("baseline", "avx2", "avx512")
    True
    """
    return _core.active_target()


def thread_count(workers: int | None) -> int:
    """Resolve `workers`: None is every core the process may use, and -1, -2, … count from that."""
    if workers is not None:
        workers = checks.integer("workers", workers, -_MAX_WORKERS)
        if workers > 0:
            return min(workers, _MAX_WORKERS)
        if workers == 0:
            raise ValueError(phrase("{workers} must not be 0; leave it out to use every core"))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, (cores or 1) + 1 + (workers or -1))


def require(module: str, extra: str, purpose: str) -> Any:
    """Import an optional package, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"{purpose} needs {package}: run 'pip install {package}', "
            f"or 'pip install \".[{extra}]\"' in multicoset's source folder"
        ) from error
