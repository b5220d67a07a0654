"""Streaming, merging, averaging and checkpoints."""

import json
import pickle
import zipfile
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multicoset as mc
from multicoset._covariance.stream import StreamState
from tests.common import SMALL, assert_close, noise, short_records, tones

FAULTS = mc.Calibration(SMALL, [1, 1.1, 0.9, 1], [0.1, 0, 0, -0.2], [0, 0.01, -0.02, 0])
OPTIONS = [
    {},
    {"zoom": 6},
    {"zoom": 5, "calibration": FAULTS},
    {"filter_bank": mc.FilterBank(9, "hann", (5, 3)), "center_frequency": 7.0},
    {"filter_bank": mc.FilterBank.from_taps(noise((4, 1)))},
]


def assert_same(actual, expected, tolerance=1e-12):
    assert actual.samples == expected.samples
    np.testing.assert_array_equal(actual.frequencies, expected.frequencies)
    assert_close(actual.power, expected.power, tolerance)
    assert_close(actual.stderr, expected.stderr, 1000 * tolerance)


def feed(estimator, y, cuts):
    for start, stop in pairwise([0, *sorted(cuts), y.shape[-1]]):
        estimator.update(y[..., start:stop])
    return estimator


@short_records
@given(
    length=st.one_of(st.integers(12, 300), st.integers(300, 12_000)),
    options=st.sampled_from(OPTIONS),
    is_complex=st.booleans(),
    batch=st.sampled_from([(), (2,)]),
    data=st.data(),
)
def test_any_chunking_matches_one_shot(length, options, is_complex, batch, data):
    y = noise((*batch, 4, length), is_complex)
    cuts = data.draw(st.lists(st.integers(0, length), max_size=12))
    streamed = feed(mc.Estimator(SMALL, 3.0, **options), y, cuts).spectrum()
    assert_same(streamed, mc.estimate(y, SMALL, 3.0, **options))


@short_records
def test_sample_by_sample_from_a_reused_buffer(target):
    y, buffer = noise((4, 300)).astype(np.float32), np.empty((4, 1), np.float32)
    estimator = mc.Estimator(SMALL)
    for length in range(1, 301):
        buffer[:] = y[:, length - 1 : length]
        estimator.update(buffer)
        if length in (10, 79, 80, 255, 256, 300):
            assert_close(estimator.spectrum().power, mc.estimate(y[:, :length], SMALL).power, 1e-5)


@pytest.mark.parametrize("time_constant", [None, 5000.0])
def test_a_refused_chunk_changes_nothing(time_constant):
    y = noise((4, 2000))
    estimator = mc.Estimator(SMALL, time_constant=time_constant).update(y[:, :700])
    late_nan = y.copy()
    late_nan[2, -1] = np.nan
    for chunk, message in [
        (late_nan, "channel 2 at index 2699"),
        (y.T, "transpose"),
        (y + 0j, "complex, but the earlier samples were real"),
        (y[None], "batch shape"),
        (y * 1e200, "too large"),
    ]:
        with pytest.raises(ValueError, match=message):
            estimator.update(chunk)
    expected = mc.Estimator(SMALL, time_constant=time_constant).update(y).spectrum()
    assert_same(estimator.update(y[:, 700:]).spectrum(), expected)


def test_too_few_samples_and_reset():
    estimator = mc.Estimator(SMALL).update(noise((4, 5)))
    with pytest.raises(ValueError, match="too few samples: got 5"):
        estimator.spectrum()
    estimator.reset()
    with pytest.raises(ValueError, match="none yet"):
        estimator.spectrum()


class TestMerge:
    def test_weights_each_record_by_its_outputs(self):
        records = [noise((4, 3000), seed=1), 2 * noise((4, 700), seed=2), noise((4, 100), seed=3)]
        total = mc.Estimator(SMALL)
        for y in records:
            assert total.merge(mc.Estimator(SMALL).update(y)) is total
        z = np.hstack([mc.fractional_delay(y, SMALL, filter_bank=mc.FilterBank()) for y in records])
        assert total.samples == 3800
        assert_close(total.spectrum().covariance, z @ z.T / z.shape[1], 1e-13)

    def test_the_own_record_goes_on(self):
        y, other = noise((4, 2000)), mc.Estimator(SMALL).update(noise((4, 900), seed=1))
        early = mc.Estimator(SMALL).update(y[:, :20]).merge(other).update(y[:, 20:])
        late = mc.Estimator(SMALL).update(y).merge(other)
        assert_close(early.spectrum().power, late.spectrum().power, 1e-13)

    def test_many_records_keep_few_batches_and_honest_errors(self):
        total = mc.Estimator(SMALL)
        for seed in range(300):
            total.merge(mc.Estimator(SMALL).update(noise((4, 300), True, seed)))
        assert 32 <= len(total._settled().running.sums) <= 64
        expected = mc.expected_stderr(SMALL, np.full(13, 2 / 13), 300 * 266, solver="ls")
        assert total.spectrum().stderr.mean() == pytest.approx(expected.mean(), rel=0.12)

    @pytest.mark.parametrize(
        ("other", "message"),
        [
            (mc.Estimator(mc.Pattern(13, [0, 1, 3, 9])), "pattern differs"),
            (mc.Estimator(SMALL, fs=2), "fs differs"),
            (mc.Estimator(SMALL, center_frequency=1e9), "center_frequency differs"),
            (mc.Estimator(SMALL, zoom=2), "zoom differs"),
            (mc.Estimator(SMALL).update(noise((4, 500), True)), "complex"),
            (mc.Estimator(SMALL).update(noise((4, 20))), "too few samples"),
        ],
    )
    def test_refusals(self, other, message):
        with pytest.raises(ValueError, match=message):
            mc.Estimator(SMALL).update(noise((4, 500))).merge(other)


class TestExponentialAveraging:
    @pytest.mark.parametrize("zoom", [1, 4])
    @pytest.mark.parametrize("elapsed", [1, 3])
    def test_an_old_tone_fades_by_e_per_time_constant(self, zoom, elapsed):
        estimator = mc.Estimator(SMALL, fs=13e3, time_constant=4.0, zoom=zoom)
        estimator.update(tones(SMALL, 2, 50_000)).update(tones(SMALL, -4, 4000 * elapsed))
        spectrum = estimator.spectrum()
        assert spectrum.power[spectrum.frequencies > 0].sum() == pytest.approx(
            np.exp(-elapsed), rel=0.03
        )
        assert spectrum.power.sum() == pytest.approx(1, rel=0.005)

    @given(
        cuts=st.lists(st.integers(0, 9000), max_size=8), seconds=st.sampled_from([900.0, 9e3, 1e9])
    )
    def test_chunking_does_not_matter(self, cuts, seconds):
        y = noise((4, 9000))
        whole, chunked = (
            feed(mc.Estimator(SMALL, time_constant=seconds), y, c) for c in ([], cuts)
        )
        assert_same(chunked.spectrum(), whole.spectrum())

    def test_errors_are_those_of_twice_the_time_constant(self):
        estimator = mc.Estimator(SMALL, time_constant=13 * 3000.0).update(
            noise((20, 4, 20_000), True)
        )
        expected = mc.expected_stderr(SMALL, np.full(13, 2 / 13), 6000, solver="ls")
        assert estimator.spectrum().stderr.mean() == pytest.approx(expected.mean(), rel=0.1)


class TestCheckpoints:
    @pytest.mark.parametrize("options", [*OPTIONS, {"time_constant": 5000.0}])
    @pytest.mark.parametrize("cut", [0, 17, 200, 4321])
    def test_a_resumed_run_is_the_uninterrupted_one(self, tmp_path, options, cut):
        y = noise((4, 6000), True)
        running = mc.Estimator(SMALL, 2.0, **options).update(y[:, :cut])
        running.save(tmp_path / "state")
        copies = mc.Estimator.load(tmp_path / "state"), pickle.loads(pickle.dumps(running))
        expected = running.update(y[:, cut:]).spectrum()
        for resumed in copies:
            spectrum = resumed.update(y[:, resumed.samples :]).spectrum()
            np.testing.assert_array_equal(spectrum.power, expected.power)
            np.testing.assert_array_equal(spectrum.stderr, expected.stderr)

    @pytest.fixture
    def saved(self, tmp_path):
        mc.Estimator(SMALL).update(noise((4, 500))).save(tmp_path / "state.npz")
        return tmp_path / "state.npz"

    def test_holds_no_pickle(self, saved):
        with np.load(saved, allow_pickle=False) as stored:
            assert json.loads(stored["header"].tobytes())["version"] == 1
            assert all(stored[name].dtype.kind in "uf" for name in stored)

    def test_a_failed_write_keeps_the_old_file(self, saved, monkeypatch):
        def fail(*args, **kwargs):
            raise OSError("disk full")

        before = saved.read_bytes()
        monkeypatch.setattr(np, "savez", fail)
        with pytest.raises(OSError, match="disk full"):
            mc.Estimator(SMALL).save(saved)
        assert saved.read_bytes() == before
        assert list(saved.parent.iterdir()) == [saved]

    @pytest.mark.parametrize(
        ("change", "message"),
        [
            ({"version": 3}, "upgrade multicoset"),
            ({"zoom": 4}, "do not match"),
            ({"weights": []}, "do not match"),
        ],
    )
    def test_an_altered_header(self, saved, change, message):
        with np.load(saved) as stored:
            arrays = dict(stored)
        header = json.loads(arrays["header"].tobytes()) | change
        np.savez(saved, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})
        with pytest.raises(ValueError, match=message):
            mc.Estimator.load(saved)

    def test_a_flipped_bit_is_noticed(self, saved):
        with zipfile.ZipFile(saved) as archive:
            position = archive.getinfo("sums.npy").header_offset + 400
        data = bytearray(saved.read_bytes())
        data[position] ^= 1
        saved.write_bytes(data)
        with pytest.raises(ValueError, match="damaged"):
            mc.Estimator.load(saved)


def test_a_short_record_fades_too():
    y = noise((4, 250)) * np.repeat([100, 1], [100, 150])
    assert mc.Estimator(SMALL, time_constant=13 * 5).update(y).spectrum().power.sum() < 3


@pytest.mark.parametrize("length", [30, 50])
def test_merging_a_short_record_into_nothing_keeps_its_filter(length):
    short = mc.Estimator(SMALL).update(noise((4, length)))
    assert_same(mc.Estimator(SMALL).merge(short).spectrum(), short.spectrum())


@pytest.mark.parametrize("time_constant", [1e-300, 1e300])
def test_extreme_time_constants(time_constant):
    estimator = mc.Estimator(SMALL, fs=1e9, time_constant=time_constant).update(
        tones(SMALL, 2, 500)
    )
    assert estimator.spectrum().power[8] == pytest.approx(1, abs=1e-3)


def test_a_spectrum_after_every_chunk_filters_each_sample_once(monkeypatch):
    filtered, advanced = [], StreamState.advanced

    def counted(state, chunk, *rest):
        filtered.append(chunk.length)
        return advanced(state, chunk, *rest)

    monkeypatch.setattr(StreamState, "advanced", counted)
    estimator = mc.Estimator(SMALL)
    for chunk in np.split(noise((4, 6000)), 20, axis=1):
        estimator.update(chunk).spectrum()
    assert sum(filtered) == 6000
