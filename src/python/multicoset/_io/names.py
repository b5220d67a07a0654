"""The rate, tuning and time that recording programs put in file names.

People name files too, and "2M" may be a rate, a tuning or a bandwidth. So a name counts only if it
has a recorder's whole form, or a unit that leaves no doubt.
"""

from __future__ import annotations

import contextlib
import re
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import NamedTuple

from .._support import units
from . import datatypes
from .tracks import Stated

_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc(?![a-z\d])")
# Universal Radio Hacker writes the decimal mark as "_". A bandwidth may follow.
_URH = re.compile(r"-(\d+(?:[_.,]\d{1,3})?)([KMG]?)Hz-(\d+(?:[_.,]\d{1,3})?)([KMG]?)Sps")
# SatDump gives the time in UTC, with milliseconds if it is set to.
_SATDUMP_STAMP = r"(?<!\d)(\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d)(?:-(?P<ms>\d{3,4}))?_\d+SPS_\d+Hz"
_SATDUMP = re.compile(r"-\d\d(?:-\d{3,4})?_(\d+)SPS_(\d+)Hz")
# Its earlier versions leave the "c" for complex out of the suffix.
_SATDUMP_TYPES = {".f32": "cf32_le", ".s16": "ci16_le", ".s8": "ci8"}
# The first group is what may be the number's whole part, or may be another number.
_NUMBER = r"(?<![^\W_])(?<!\d[.,])(?:([1-9]\d{0,3}|0)_(?=\d{1,3}[kMG]))?(\d+(?:\.\d+|,\d\d?)?)"
_END = r"(?![^\W_])"
# rtl_433 reads "M" and "Hz" as the tuning, and "k" and "sps" as the rate.
_TUNING = re.compile(rf"{_NUMBER}(M|[kMG]?Hz){_END}", re.IGNORECASE)
_RATE = re.compile(rf"{_NUMBER}(k|[kMG]?sps){_END}", re.IGNORECASE)
_WAV_TUNINGS = (
    r"_\d{8}_\d{6}Z?_(\d+)(k?)H[zZ](?!_AF)",  # SDR#, HDSDR, SDRuno and SDRconnect
    r"^baseband_(\d+)()Hz_\d\d-\d\d-\d\d",  # SDR++
    r"^\d{8}T\d{6}Z_(\d+)()_(?:.*_)?iq\.",  # KiwiSDR
    r"-\d\d(?:-\d{3,4})?_\d+SPS_(\d+)()Hz",  # SatDump
    _URH,
)
# Each has the format of its stamp, and whether that is in UTC.
_STAMPS = (
    (r"gqrx_(\d{8}_\d{6})_", "%Y%m%d_%H%M%S", True),
    (_SATDUMP_STAMP, "%Y-%m-%d_%H-%M-%S", True),
    (r"(?<!\d)(\d{8}_\d{6})Z", "%Y%m%d_%H%M%S", True),
    (r"(?<!\d)(\d{8}T\d{6})Z", "%Y%m%dT%H%M%S", True),
    (r"(?<!\d)(\d{8}_\d{6})[-_][\d_]+[kKMG]?H[zZ]", "%Y%m%d_%H%M%S", False),
    (r"Hz_(\d\d-\d\d-\d\d_\d\d-\d\d-\d{4})", "%H-%M-%S_%d-%m-%Y", False),
)


class Named(NamedTuple):
    rate: Stated | None = None
    tuning: Stated | None = None
    datatype: str | None = None


def of_raw(path: str) -> Named:
    name = Path(path).name
    if match := _GQRX.search(name):
        datatype = "cf32_le" if name.endswith(".raw") else None
        return Named(_stated(match[2], ""), _stated(match[1], ""), datatype)
    if match := _SATDUMP.search(name):
        datatype = _SATDUMP_TYPES.get(Path(name).suffix)
        return Named(_stated(match[1], ""), _stated(match[2], ""), datatype)
    if match := _URH.search(name):
        return Named(_stated(match[3], match[4]), _stated(match[1], match[2]))
    rates, tunings = _RATE.findall(name), _TUNING.findall(name)
    if len(rates) != 1:
        return Named()
    is_spelt_out = rates[0][2].lower().endswith("sps")
    if len(tunings) == 1 and (is_spelt_out or tunings[0][2] == "M"):
        return Named(_perhaps_split(*rates[0]), _perhaps_split(*tunings[0]))
    return Named(_perhaps_split(*rates[0])) if is_spelt_out else Named()


def datatype_of(path: str) -> str | None:
    """Return the type of a raw file's samples, if its suffix or its recorder's name gives that."""
    suffix = Path(path).suffix[1:]
    return suffix if datatypes.from_name(suffix) else of_raw(path).datatype


def tuning_of_wav(path: str) -> Stated | None:
    matches = (re.search(pattern, Path(path).name) for pattern in _WAV_TUNINGS)
    return next((_stated(match[1], match[2]) for match in matches if match), None)


def start_time(path: str) -> datetime | None:
    for pattern, form, is_universal in _STAMPS:
        if match := re.search(pattern, Path(path).name):
            with contextlib.suppress(ValueError, OverflowError):
                time = datetime.strptime(match[1], form)
                time += timedelta(milliseconds=int(match.groupdict().get("ms") or 0))
                return time.replace(tzinfo=timezone.utc) if is_universal else time
    return None


def _perhaps_split(before: str, number: str, unit: str) -> Stated | None:
    """A name with "2_4MSps" means 2.4 MS/s, or else the second recording at 4 MS/s."""
    alone, joined = _stated(number, unit), before and _stated(f"{before}.{number}", unit)
    return alone._replace(rival=joined.hertz) if alone and joined else alone


def _stated(number: str, unit: str) -> Stated | None:
    prefix = {"k": "k", "m": "M", "g": "G"}.get(unit[:1].lower(), "")
    hertz = units.parse(re.sub("[_,]", ".", number) + prefix)
    return Stated(hertz, "the file's name") if hertz else None
