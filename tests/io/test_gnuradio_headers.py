"""GNU Radio's File Meta Sink, whose headers depend on the stream's tags."""

import struct
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multicoset as mc
from multicoset._io.reading import open_recording
from tests.cli.test_command import succeeds
from tests.io.writers import write

LANES = mc.Pattern(13, [0, 1, 3, 9])
RATE, ITEMS, UNIX = 1000.0, 1000, 1_700_000_000
START = datetime.fromtimestamp(UNIX, timezone.utc)


def serialised(value):
    if isinstance(value, dict):  # The entry that was set last comes first.
        entries = (b"\t\7" + serialised(k) + serialised(v) for k, v in reversed(value.items()))
        return b"".join(entries) + b"\6"
    if isinstance(value, str):
        return struct.pack(">BH", 2, len(value)) + value.encode()
    if isinstance(value, tuple):
        return struct.pack(">BI", 12, len(value)) + b"".join(map(serialised, value))
    if isinstance(value, bool):
        return bytes([not value])
    form, code = {int: (">Bi", 3), float: (">Bd", 4), np.uint64: (">BQ", 11)}[type(value)]
    return struct.pack(form, code, value)


def clock(seconds):
    return np.uint64(UNIX + seconds // 1), seconds % 1


def sink(tags, segment=10**6, relative_rate=1.0):
    """Write a ramp as the sink does. `tags` maps an item's index to its tags."""
    header = {"version": 0, "rx_rate": RATE, "rx_time": (np.uint64(0), 0.0)}
    header |= {"size": 8, "type": 5, "cplx": True}
    extra, data, first = {}, b"", 0

    def update(key, value):
        fields = header if key in header else extra
        fields.pop(key, None)
        fields[key] = value

    def finish(end):
        sizes = {"bytes": 8 * (end - first), "strt": 149 + len(serialised(extra))}
        fixed = header | {key: np.uint64(size) for key, size in sizes.items()}
        return serialised(fixed) + serialised(extra) + np.arange(first, end).astype("<c8").tobytes()

    for item in range(ITEMS + 1):
        is_full = item - first == segment
        if is_full or (item in tags and item > first):
            data, first = data + finish(item), item
        if is_full:
            whole, fraction = divmod(header["rx_time"][1] + segment / (RATE * relative_rate), 1)
            update("rx_time", (header["rx_time"][0] + np.uint64(whole), fraction))
        for key, value in tags.get(item, {}).items():
            update(key, value * relative_rate if key == "rx_rate" else value)
    return write("x.dat", data + finish(ITEMS))


@given(
    events=st.dictionaries(
        st.integers(1, ITEMS - 1), st.sampled_from(["burst", "retune", "time", 1, 6]), max_size=8
    ),
    segment=st.sampled_from([100, 128, 10**6]),
)
def test_only_a_new_time_shows_a_gap_and_lanes_keep_their_phase(events, segment):
    tags = {0: {"rx_time": clock(0.0), "rx_rate": RATE, "rx_freq": 1e8}}
    lost, tuning, expected = 0, 1e8, [(0, 0, 1e8)]
    for item, event in sorted(events.items()):
        if event == "burst":
            tags[item] = {"burst": True, "packet_len": item}
        elif event == "retune":
            tags[item] = {"rx_freq": (tuning := tuning + 1e6)}
        else:
            lost += 0 if event == "time" else event
            tags[item] = {"rx_time": clock((item + lost) / RATE)}
        if event not in ("burst", "time"):
            expected.append((item, item + lost, tuning))
    reader = open_recording(sink(tags, segment), LANES, layout="interleaved")
    assert [(c.start, c.stream_index, c.center_frequency) for c in reader.captures] == expected
    for part, (item, index, _) in zip(reader.by_capture(), expected, strict=True):
        skipped = -index % 4
        date = START + timedelta(seconds=(index + skipped) / RATE)
        assert part.start_times[0].timestamp() == pytest.approx(date.timestamp(), abs=2e-6, rel=0)
        if part.samples:
            assert part.head(1)[:, 0].tolist() == [item + skipped + lane for lane in range(4)]


def test_a_gap_that_is_no_whole_number_of_items_gets_a_warning():
    path = sink({0: {"rx_time": clock(0.0)}, 400: {"rx_time": clock(0.9004)}})
    with pytest.warns(mc.RecordingWarning, match="wrong channels"):
        assert len(mc.read(path, LANES, layout="interleaved").captures()) == 2


@pytest.mark.parametrize("relative_rate", [0.1, 1 / 3, 2.0])
@pytest.mark.parametrize("tags", [{}, {50: {"burst": True}}, {0: {"rx_rate": RATE}}])
def test_the_times_give_the_rate_after_a_resampler(relative_rate, tags):
    recording = mc.read(sink(tags, 250, relative_rate))
    assert recording.fs == pytest.approx(RATE * relative_rate)
    assert recording.load().tolist() == [list(range(ITEMS))]


@pytest.mark.parametrize(("tags", "segment"), [({}, 600), ({0: {"rx_time": clock(0.0)}}, 300)])
def test_a_rate_that_gaps_could_also_explain_gets_a_warning(tags, segment):
    with pytest.warns(mc.RecordingWarning, match="advance at 100 S/s"):
        assert mc.read(sink(tags, segment, 0.1)).fs == 100


@pytest.mark.parametrize(
    ("items", "more"),
    [([0, 250, 500, 750], {}), ([0, 400, 800], {"rx_rate": RATE}), ([0, 600], {})],
)
def test_evenly_spaced_bursts_are_not_taken_for_decimation(items, more):
    recording = mc.read(sink({n: {"rx_time": clock(n / 100)} | more for n in items}))
    assert (recording.fs, len(recording.captures())) == (RATE, len(items))


@pytest.mark.parametrize(
    ("existing", "variables", "expected"),
    [
        ([], {}, [".grc_gnuradio"]),
        ([".local/state/gnuradio"], {}, [".local/state/gnuradio"]),
        (["s/gnuradio", ".grc_gnuradio"], {"XDG_STATE_HOME": "s"}, [".grc_gnuradio", "s/gnuradio"]),
        ([".local/state/gnuradio"], {"XDG_STATE_HOME": "s"}, [".grc_gnuradio"]),
        (["s/gnuradio", "g"], {"XDG_STATE_HOME": "s", "GR_STATE_PATH": "g"}, ["g"]),
        ([".local/state/gnuradio"], {"GRC_HIER_PATH": "h"}, ["h"]),
    ],
)
def test_the_block_goes_where_companion_looks(command, monkeypatch, existing, variables, expected):
    for name in ("XDG_STATE_HOME", "GR_STATE_PATH", "GRC_HIER_PATH"):
        monkeypatch.delenv(name, raising=False)
    for name, folder in ({"HOME": ".", "USERPROFILE": "."} | variables).items():
        monkeypatch.setenv(name, str(Path(folder).absolute()))
    for folder in existing:
        Path(folder).mkdir(parents=True)
    succeeds(command("gnuradio"))
    assert sorted(path.parent.as_posix() for path in Path().rglob("*.block.yml")) == expected
