"""Among a file's named arrays: which one is the samples, and which give their rate and tuning."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping

from ..._support.phrases import phrase
from .. import datatypes, pairing
from ..joining import in_numerical_order
from ..tracks import Source, Stated, StoredArray

MATLAB_NUMBERS = ("double", "single", *(f"{u}int{n}" for n in (8, 16, 32, 64) for u in ("", "u")))
# Smaller arrays beside the samples are taken for settings, such as a rate or the offsets.
_SETTING_SHARE = 0.1
_SETTING_SIZE = 1024
# These match a name in lower case, without spaces or punctuation.
_RATE = re.compile(r"(fs|(samp|sample|sampling)(rate|freq|frequency)|samplespersecond)(hz)?")
_INTERVAL = re.compile(r"dt|sampl(e|ing)(interval|period)")
_INSTRUMENT_INTERVAL = re.compile(r"xdelta|xinc|tinterval")  # Keysight, Tektronix and Pico
_TUNING = re.compile(r"(fc|inputcenter|(center|centre|rfcarrier)freq(uency|uencies)?)(hz)?")
_TIMES = ("t", "time")
# Other numbered arrays, such as run1 and run2, may well have been taken one after another.
_CHANNEL = re.compile(r"(ch|chan|channel|lane|adc|voltage|coset|rx|(?<![a-z])(i|re|y))[_ ]?#", re.I)


class ArrayPerStream(Exception):
    """The file has an array for each stream, so it must be opened for each."""

    def __init__(self, names: list[str]) -> None:
        self.names = names


def choose(
    shapes: Mapping[str, tuple[int, ...]], variable: str | None, aliases: Collection[str] = ()
) -> str:
    """`aliases` are further names of arrays that are listed already."""
    if not shapes:
        raise ValueError("it holds no array of numbers (tables, objects and text are not read)")
    sizes = {name: math.prod(shape) for name, shape in shapes.items() if name not in aliases}
    largest = max(sizes.values())
    small = min(_SETTING_SIZE, max(_SETTING_SHARE * largest, 1), largest - 1)
    candidates = [name for name, size in sizes.items() if size > small]
    if variable is None and len(candidates) == 1:
        return candidates[0]
    if variable is None and (streams := _streams({name: shapes[name] for name in candidates})):
        raise ArrayPerStream(streams)
    if variable is not None and variable in shapes:
        return variable
    for name in shapes:
        if variable is not None and _parts(name) == _parts(variable):
            return name
    problem = "it holds several arrays" if variable is None else f"it has no array {variable!r}"
    shown = sorted(sizes, key=lambda name: name not in candidates)[:20]
    listed = ", ".join(f"{name} {shapes[name]}" for name in shown)
    text = "{problem}; choose one with {variable}: {listed}"
    raise ValueError(phrase(text, problem=problem, listed=listed))


def _streams(shapes: Mapping[str, tuple[int, ...]]) -> list[str]:
    """Return the names in order, if they number equal vectors as channels, or pair them up."""
    names = sorted((name for name in shapes if _key(name) not in _TIMES), key=in_numerical_order)
    lengths = {math.prod(shapes[name]) for name in names} | {max(shapes[name]) for name in names}
    if len(names) < 2 or len(lengths) > 1 or len({tuple(_parts(n)[:-1]) for n in names}) > 1:
        return []
    order = pairing.by_name(names).order
    stems = {
        re.sub(r"\d+", "#", name) for name in ([names[i] for i in order[::2]] if order else names)
    }
    is_numbered = len(stems) == 1 and _CHANNEL.search(_parts(stems.pop())[-1])
    return names if is_numbered or (order and len(names) == 2) else []


def _parts(name: str) -> list[str]:
    return re.split(r"[./]", name.strip("/"))


def is_setting(name: str) -> bool:
    return any(
        kind.fullmatch(_key(name)) for kind in (_RATE, _INTERVAL, _INSTRUMENT_INTERVAL, _TUNING)
    )


def _key(name: str) -> str:
    return re.sub(r"[^a-z\d]", "", _parts(name)[-1].lower())


def source_of(title: str, array: StoredArray, name: str, settings: Mapping[str, float]) -> Source:
    source = Source(f"{title}, {datatypes.describe(array.dtype)}", array=array)
    source.rate, source.tuning = rate_and_tuning(name, settings)
    return source


def rate_and_tuning(
    name: str, settings: Mapping[str, float]
) -> tuple[Stated | None, Stated | None]:
    rates, tunings = {}, {}
    for setting, value in settings.items():
        key, origin = _key(setting), f"the file's {setting.strip('/')!r}"
        if _TUNING.fullmatch(key) and math.isfinite(value):
            tunings[setting] = Stated(value, origin)
        elif is_setting(setting) and 0 < value < math.inf:
            stated = Stated if _RATE.fullmatch(key) else Stated.from_interval
            rates[setting] = stated(value, origin, not _INSTRUMENT_INTERVAL.fullmatch(key))
    return _nearest(name, rates), _nearest(name, tunings)


def _nearest(name: str, found: Mapping[str, Stated]) -> Stated | None:
    """Look in the samples' own struct or group, then further out. Ignore values that differ."""
    path = _parts(name)
    for depth in range(len(path), -1, -1):
        within = {key: one for key, one in found.items() if _parts(key)[:depth] == path[:depth]}
        beside = [one for key, one in within.items() if len(_parts(key)) == depth + 1]
        if near := beside or list(within.values()):
            return near[0] if all(math.isclose(one.hertz, near[0].hertz) for one in near) else None
    return None
