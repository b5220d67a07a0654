"""Checks that raw bytes are samples of the type that they are read as."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support.checks import Array
from .._support.phrases import phrase
from .._support.warnings import RecordingWarning, warn
from . import datatypes, signatures

_NEVER_RAW = (signatures.WAV, signatures.NPY, signatures.MATLAB, signatures.HDF5)
# Other numbers read as floats have exponents all over the range, or none: they are subnormal.
_LARGEST_PLAUSIBLE = 1e15
_SMALLEST_PLAUSIBLE = 1e-30
_IMPLAUSIBLE_SHARE = 0.02
# A full-scale sine has 2.9 times as many samples in the outer quarter of the range as in the inner.
_OUTER_TO_INNER = 8
_NEAR_FULL_SCALE = 0.95
_FEWEST_VALUES = 64


def check_raw(probes: Sequence[bytes], dtype: np.dtype[Any], is_type_given: bool) -> None:
    """`probes` are short stretches of the file, of which the first is its start."""
    if kind := signatures.identify(probes[0]):
        _report_header(kind, is_type_given)
        return
    part = datatypes.part_of(dtype)
    values = np.hstack([np.frombuffer(p, part, len(p) // part.itemsize) for p in probes])
    if part.kind == "f":
        _check_floats(values)
    elif has_wrong_sign(datatypes.decode(values), 2.0 ** (1 - 8 * part.itemsize)):
        _report_sign(dtype, is_type_given)


def has_wrong_sign(values: Array, step: float) -> bool:
    """Whether integers, scaled to ±1 in steps of `step`, seem to have their top bit inverted.

    Confusing signed with unsigned moves a signal's values near zero to both ends of the range.
    Clipping also fills the ends, but only the very last codes, which are therefore left out.
    """
    unclipped = values[(values > -1) & (values < 1 - step)]
    outer = unclipped[np.abs(unclipped) > 0.75]
    inner = unclipped[np.abs(unclipped) < 0.25]
    return bool(
        len(outer) >= max(_FEWEST_VALUES, _OUTER_TO_INNER * len(inner))
        and min(-outer.min(), outer.max()) > _NEAR_FULL_SCALE
        and len(np.unique(unclipped)) > 2  # unlike the output of a comparator
    )


def _report_header(kind: str, is_type_given: bool) -> None:
    cure = signatures.advice(kind)
    if is_type_given and kind in signatures.SELF_DESCRIBING:
        cure = phrase("give the file with no {datatype}")
    if kind in _NEVER_RAW:
        text = "it is not raw samples, but starts as {kind} does; {cure}"
        raise ValueError(phrase(text, kind=kind, cure=cure))
    text = "it starts as {kind} does, so it is probably not raw samples; {cure}"
    warn(phrase(text, kind=kind, cure=cure), RecordingWarning)


def _report_sign(dtype: np.dtype[Any], is_type_given: bool) -> None:
    name = datatypes.sigmf_name(dtype)
    found, letter = ("signed", "i") if name[1] == "u" else ("unsigned", "u")
    text = (
        "its values cluster at both ends of the range, so they seem to be {found} integers; "
        "give {datatype=}{other}"
    )
    message = phrase(text, found=found, other=name[0] + letter + name[2:])
    if not is_type_given:
        raise ValueError(
            phrase(
                "{message}, or {datatype=}{name} to read them as named", message=message, name=name
            )
        )
    warn(message, RecordingWarning)


def _check_floats(values: Array) -> None:
    with np.errstate(invalid="ignore"):
        sizes = np.abs(values[(values != 0) & np.isfinite(values)])
    tiny = np.count_nonzero(sizes < _SMALLEST_PLAUSIBLE)
    if (sizes > _LARGEST_PLAUSIBLE).any() or tiny > _IMPLAUSIBLE_SHARE * sizes.size:
        text = (
            "its values run from {low:.0e} to {high:.0e} in size, which is implausible for "
            "samples; check {datatype}, its byte order, and that the file has no header"
        )
        warn(phrase(text, low=sizes.min(), high=sizes.max()), RecordingWarning)
