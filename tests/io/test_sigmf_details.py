"""SigMF's indices, timestamps and collections, and the annotations that are written."""

import json
import tarfile
from pathlib import Path

import numpy as np
import pytest
import sigmf
from hypothesis import given
from hypothesis import strategies as st

import multicoset as mc
from multicoset._io.reading import open_recording
from multicoset._io.sigmf_output import Annotation, write_annotations
from tests.common import noise
from tests.io.writers import contents, write, write_sigmf

LANES = mc.Pattern(13, [0, 1, 3, 9])
Y = noise((4, 300), True)


def dated(*stamps, step=10_000):
    return [
        {"core:sample_start": step * i} | ({"core:datetime": stamp} if stamp else {})
        for i, stamp in enumerate(stamps)
    ]


@pytest.mark.filterwarnings("ignore:.*do not fill a period")
@given(
    offset=st.integers(0, 50),
    is_relative=st.booleans(),
    pieces=st.lists(
        st.tuples(st.none() | st.integers(0, 9), st.integers(8, 30)), min_size=1, max_size=4
    ),
)
def test_every_interleaved_sample_reaches_its_own_channel(offset, is_relative, pieces):
    captures, indices = [], []
    for lost, length in pieces:
        first = (indices[-1] + 1 if indices else offset) + (lost or 0)
        captures.append({"core:sample_start": len(indices) + offset * (not is_relative)})
        captures[-1] |= {} if lost is None else {"core:global_index": first}
        indices += range(first, first + length)
    path = write_sigmf(np.array(indices, "<f4").tobytes(), "rf32_le", captures, offset=offset)
    parts = [part.load() for part in mc.read(path, LANES, layout="interleaved").captures()]
    samples = np.hstack(parts)
    assert (samples % 4 == np.arange(4)[:, None]).all()
    assert samples.shape[1] == sum(
        i % 4 == 0 and {i + 1, i + 2, i + 3} <= {*indices} for i in indices
    )


@pytest.mark.parametrize(
    ("stamps", "lengths"),
    [
        (["2026-01-01T00:00:00Z", None, "2026-01-01T00:00:00.02Z"], [3]),
        (["2026-01-01T00:00:00Z", None, "2026-01-01T00:00:05Z"], [1, 1, 1]),
        (["2026-01-01T00:00:00Z", "2026-01-01T01:00:00.010000001+01:00", None], [3]),
        (["2016-12-31T23:59:50Z", "2016-12-31T23:59:60.5Z", None], [1, 2]),
        (["2016-12-31T23:59:59.995Z", "2016-12-31T23:59:60.005Z", None], [3]),
        (["2016-12-31T23:59:60.995Z", "2017-01-01T00:00:00.005Z", "2017-01-01T00:00:01Z"], [2, 1]),
    ],
)
def test_gaps_that_only_timestamps_show(stamps, lengths):
    recording = mc.read(write_sigmf(bytes(30_000), "ri8", dated(*stamps)))
    assert [part.samples // 10_000 for part in recording.captures()] == lengths


def test_an_interleaved_gap_of_unknown_length():
    path = write_sigmf(bytes(20_000), "ri8", dated("2026-01-01T00:00:00Z", "2026-01-01T00:01:00Z"))
    with pytest.warns(mc.RecordingWarning, match="wrong channels"):
        reader = open_recording(path, LANES, layout="interleaved")
    assert [time.isoformat()[11:] for time in reader.start_times] == [
        "00:00:00+00:00",
        "00:01:00+00:00",
    ]


class TestCollections:
    NAMES = ("d", "b", "c", "a")

    @pytest.fixture(autouse=True)
    def collection(self, scratch):
        captures = [{"core:sample_start": 0}, {"core:sample_start": 150, "core:global_index": 200}]
        lanes = zip(Y, self.NAMES, strict=True)
        paths = [write_sigmf(y.tobytes(), "cf64_le", captures, name) for y, name in lanes]
        sigmf.SigMFCollection(paths).tofile("x.sigmf-collection")

    def test_each_recording_is_a_channel_in_the_order_listed(self):
        with tarfile.open("x.sigmf", "w") as archive:
            for path in Path().glob("*.sigmf-*"):
                archive.add(path, f"x/{path}")
        for name in ("x.sigmf-collection", "x.sigmf"):
            recording = mc.read(name, LANES)
            assert recording.fs == 13e6
            np.testing.assert_array_equal(np.hstack(recording.load()), Y)
            np.testing.assert_array_equal(mc.read(name, variable="c").load().ravel(), Y[2])

    def test_channels_must_lose_the_same_samples(self):
        write("b.sigmf-meta", contents("b.sigmf-meta").replace(b"200", b"201"))
        with pytest.raises(ValueError, match="differ in where captures start"):
            mc.read("x.sigmf-collection", LANES)


class TestAnnotations:
    def annotated(self, path, records, **options):
        reader = open_recording(path, LANES, **options)
        write_annotations("new.sigmf-meta", [(reader, records)])
        metadata = json.loads(contents("new.sigmf-meta"))
        spans = [(a["core:sample_start"], a["core:sample_count"]) for a in metadata["annotations"]]
        return metadata, spans

    def test_a_conforming_dataset_is_found_by_its_name(self):
        path = write_sigmf(Y[0].astype("<c8").tobytes(), "cf32_le")
        metadata, _ = self.annotated(path, [(1, 2)], layout="full-rate")
        assert not {"core:dataset", "core:metadata_only"} & set(metadata["global"])
        samples = sigmf.sigmffile.fromfile("new.sigmf-meta").read_samples()
        np.testing.assert_array_equal(samples, Y[0].astype("c8"))

    def test_it_never_describes_other_samples(self):
        write("new.sigmf-data", b"other")
        with pytest.raises(ValueError, match="another recording"):
            self.annotated(write_sigmf(bytes(300), "ri8"), [], layout="full-rate")

    @pytest.mark.parametrize("first", [0, 1001])
    def test_indices_are_all_absolute(self, first):
        captures = [{"core:sample_start": first}]
        path = write_sigmf(bytes(300), "ri8", captures, offset=1001)
        records = [(1, 2), Annotation(3, 4, "burst", (10, 15))]
        metadata, spans = self.annotated(path, records, layout="interleaved")
        assert metadata["captures"] == [{"core:sample_start": 1001}]
        assert spans == [(1001, 300), (1004 + 40, 20)]
        assert [a["core:label"] for a in metadata["annotations"]] == ["occupied", "burst"]

    def test_frames_lie_end_to_end(self):
        np.save("x.npy", noise((3, 4, 100)))
        records = [(1, 2), Annotation(3, 4, samples=(10, 15), capture=2)]
        assert self.annotated("x.npy", records, fs=1e6)[1] == [(0, 300), (210, 5)]
