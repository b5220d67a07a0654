"""What recorders say in the names of their files.

People name files too, and "2M" may be a rate, a tuning or a bandwidth. So a name counts only if it
has a recorder's whole form, or a unit that leaves no doubt.
"""

from __future__ import annotations

import contextlib
import re
from datetime import datetime, timezone
from pathlib import Path
from typing import NamedTuple

from .._support import units
from .tracks import Stated

_GQRX = re.compile(r"gqrx_(\d{8})_(\d{6})_(\d+)_(\d+)_fc(?![a-z\d])")
_NUMBER = r"(?<![^\W_])(?<!\d\.)(\d+(?:\.\d+)?)"
_END = r"(?![^\W_])"
# rtl_433 reads "M" and "Hz" as the tuning, and "k" and "sps" as the rate.
_TUNING = re.compile(rf"{_NUMBER}(M|[kMG]?Hz){_END}", re.IGNORECASE)
_RATE = re.compile(rf"{_NUMBER}(k|[kMG]?sps){_END}", re.IGNORECASE)
_WAV_TUNINGS = (
    r"_\d{8}_\d{6}Z?_(\d+)(k?)Hz(?!_AF)",  # SDR#, HDSDR and SDRuno
    r"^baseband_(\d+)()Hz_\d\d-\d\d-\d\d",  # SDR++
    r"^\d{8}T\d{6}Z_(\d+)()_(?:.*_)?iq\.",  # KiwiSDR
)


class Named(NamedTuple):
    rate: Stated | None = None
    tuning: Stated | None = None
    time: datetime | None = None
    datatype: str | None = None


def of_raw(path: str) -> Named:
    name = Path(path).name
    if match := _GQRX.search(name):
        time = None
        with contextlib.suppress(ValueError):
            time = datetime.strptime(match[1] + match[2], "%Y%m%d%H%M%S")
            time = time.replace(tzinfo=timezone.utc)
        datatype = "cf32_le" if name.endswith(".raw") else None
        return Named(_stated(match[4], ""), _stated(match[3], ""), time, datatype)
    rates, tunings = _RATE.findall(name), _TUNING.findall(name)
    if len(rates) != 1:
        return Named()
    is_spelt_out = rates[0][1].lower().endswith("sps")
    if len(tunings) == 1 and (is_spelt_out or tunings[0][1] == "M"):
        return Named(_stated(*rates[0]), _stated(*tunings[0]))
    return Named(_stated(*rates[0])) if is_spelt_out else Named()


def tuning_of_wav(path: str) -> Stated | None:
    matches = (re.search(pattern, Path(path).name) for pattern in _WAV_TUNINGS)
    return next((_stated(*match.groups()) for match in matches if match), None)


def _stated(number: str, unit: str) -> Stated | None:
    prefix = {"k": "k", "m": "M", "g": "G"}.get(unit[:1].lower(), "")
    hertz = units.parse(number + prefix)
    return Stated(hertz, "the file's name") if hertz else None
