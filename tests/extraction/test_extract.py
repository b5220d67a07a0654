"""`extract` against closed forms, and against the full-rate signal."""

import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import multicoset as mc
from multicoset import signals
from multicoset._extraction import extractor
from multicoset._extraction.output import BandOutput
from multicoset._frontend.options import Options
from multicoset._sampler.blocks import Block
from multicoset._tiles import segments

from ..common import HALF_STEPS, SIXTEEN, SMALL, noise, tones
from .reference import baseband, middle, snr

N = 4096
CENTRE, WIDTH = 10.3 / 64, 0.8 / 64
BAND = (CENTRE - WIDTH / 2, CENTRE + WIDTH / 2)
FOLDING_DB = 10 * np.log10(64 / 16)

each_kind = pytest.mark.parametrize("real", [False, True], ids=["complex", "real"])


def emitter(subband, decibels, real=False):
    """A band that stands this far above noise of unit power."""
    return signals.band(subband / 64, WIDTH, 10 ** (decibels / 10) * WIDTH * (1 + real), real=real)


def gate(*spans, samples=N):
    """Return 1 during spans of snapshots, with the short ramps of a transmitter."""
    time = np.arange(64 * samples) / 64
    ramps = (np.clip(np.minimum(time - start, stop - time) / 8, 0, 1) for start, stop in spans)
    return np.sin(np.pi / 2 * sum(ramps)) ** 2


def extracted(x, band=BAND, **options):
    return mc.extract(x, SIXTEEN, band=band, full_rate=True, **options)


@pytest.fixture
def short_segments(monkeypatch):
    monkeypatch.setattr(segments, "_SEGMENT_SAMPLES", 16 * 1024)


class TestAlignment:
    @settings(max_examples=settings().max_examples // 2)
    @given(
        st.sampled_from(
            [SMALL, HALF_STEPS, mc.Pattern(8, [0, 1, 2, 4, 7]), mc.Pattern(3, [0, 1, 2])]
        ),
        st.floats(0, 1),
        st.floats(0.35, 0.9),
        st.floats(0, 1),
        st.sampled_from([None, 7, 16]),
        st.booleans(),
    )
    def test_a_tone_keeps_its_size_and_phase(self, pattern, place, subbands, within, zoom, real):
        width = subbands / pattern.period
        # A real tone stays clear of its mirror image, which would be in the band's skirts.
        low = 0.02 + place * (0.46 - width) if real else place * (1 - width) - 0.5
        frequency = np.clip(low + within * width, -0.4999, 0.4999)
        y = tones(pattern, frequency * pattern.period, 1500) * np.exp(0.7j)
        y = (2 * y.real if real else y) + 1e-4 * noise(y.shape, not real)
        fs, tuning = 8e6, 433e6
        band = (tuning + fs * low, tuning + fs * (low + width))
        z, rate = mc.extract(y, pattern, fs, band=band, center_frequency=tuning, zoom=zoom)
        time = np.arange(len(z)) / rate
        expected = np.exp(2j * np.pi * (tuning + fs * frequency - np.mean(band)) * time + 0.7j)
        assert rate == fs / round(fs / rate)
        assert rate > 1.249 * width * fs or rate == fs
        assert len(z) == np.ceil(1500 * pattern.period / round(fs / rate))
        assert np.abs(middle(z - expected)).max() < 0.01

    @each_kind
    def test_a_sampler_that_keeps_everything_gives_its_input_back(self, real):
        x = noise(4 * 2000, not real)
        z, rate = mc.extract(x, mc.Pattern(4, range(4)), band=(-0.5, 0.5), full_rate=True)
        assert rate == 1
        assert snr(middle(z), middle(x)) > 70

    def test_a_tone_just_beyond_the_skirts_is_stopped(self):
        y = tones(SIXTEEN, 64 * (BAND[1] + WIDTH / 39), N) + 1e-6 * noise((16, N), True)
        assert np.abs(middle(mc.extract(y, SIXTEEN, band=BAND).samples)).max() < 10 ** (-85 / 20)

    @each_kind
    def test_there_are_no_seams(self, real, short_segments):
        y = tones(SIXTEEN, np.array([10.41, -6.6]), 3 * N).T @ [1, 100]
        y = 2 * y.T.real if real else y.T
        z, rate = mc.extract(y + 1e-4 * noise(y.shape, not real), SIXTEEN, band=BAND)
        expected = np.exp(2j * np.pi * (10.41 / 64 - CENTRE) * np.arange(len(z)) / rate)
        assert np.abs(z - expected)[200:-200].max() < 1e-3


class TestNoise:
    @each_kind
    @pytest.mark.parametrize("strong", [None, -6.7, 11.4], ids=["alone", "aliased", "next door"])
    def test_the_snr_is_that_of_the_full_rate_less_the_folding(self, real, strong):
        others = signals.white(real=real)
        others += emitter(strong, 60, real) if strong else signals.Scene(is_real=True)
        losses = []
        for seed in range(3):
            wanted = emitter(10.3, 20, real).full_rate(64 * 16_384, seed=seed)
            x = wanted + others.full_rate(len(wanted), seed=seed + 10)
            waveform = extracted(x.astype(np.float32 if real else np.complex64))
            found = snr(waveform.samples, baseband(wanted, BAND, waveform.rate))
            assert waveform.snr == pytest.approx(found, abs=0.5)
            losses.append(20 - FOLDING_DB - found)
        assert -0.2 < np.mean(losses) < (1.3 if real else 0.9 if strong else 0.4)

    @pytest.mark.parametrize("strong", [-6.7, 11.4], ids=["aliased", "next door"])
    def test_the_ends_of_the_record_let_little_of_a_strong_emitter_in(self, strong):
        wanted = emitter(10.3, 26).full_rate(64 * N, seed=1)
        others = signals.white() + emitter(strong, 66)
        z, rate = extracted(wanted + others.full_rate(64 * N, seed=2))
        assert snr(z, baseband(wanted, BAND, rate)) > 26 - FOLDING_DB - 1.5

    def test_a_calibration_restores_the_nulls(self, rng):
        spread = 0.02 * rng.standard_normal((4, 16))
        faults = mc.Calibration(
            SIXTEEN, 1 + spread[0], 50 * (spread[1] + 1j * spread[2]), spread[3]
        )
        wanted, others = emitter(10.3, 20), signals.white() + emitter(-6.7, 60)
        offsets = np.array(faults.dc_offsets)[:, None]
        y = wanted.sample(SIXTEEN, N, 1, faults=faults) - offsets
        y += others.sample(SIXTEEN, N, 2, faults=faults)
        z, rate = mc.extract(y, SIXTEEN, band=BAND, calibration=faults)
        clean = baseband(wanted.full_rate(64 * N, 1), BAND, rate)
        assert snr(middle(z), middle(clean)) > 20 - FOLDING_DB - 1.5

    def test_noise_alone_is_reported_as_such(self):
        assert extracted(signals.white().full_rate(64 * N, seed=0)).snr < -6

    @pytest.mark.parametrize(
        ("scene", "band"),
        [
            (emitter(10.3, 30) + signals.band(-0.25, 24 / 64, 1e4), BAND),
            (signals.band(0.25, 24 / 64, 1e3), (4 / 64, 28 / 64)),
        ],
        ids=["by others", "by itself"],
    )
    def test_crowding_is_warned_of(self, scene, band):
        with pytest.warns(mc.CrowdingWarning, match="too crowded"):
            assert extracted((scene + signals.white()).full_rate(64 * N, 0), band).snr < 10


class TestChange:
    def test_emitters_that_take_turns_are_each_nulled(self, short_segments):
        """Together they fill 24 subbands, which 16 channels could not null at once."""
        wanted = emitter(10.3, 30).full_rate(64 * N, seed=0)
        x = wanted + signals.white().full_rate(64 * N, seed=1)
        for turn, subband in enumerate([-25, -16, -5, 25]):
            spans = [(start, start + 192) for start in range(256 * turn + 32, N, 1024)]
            x += gate(*spans) * signals.band(subband / 64, 6 / 64, 1e3).full_rate(64 * N, 2 + turn)
        waveform = extracted(x)
        found = snr(waveform.samples, baseband(wanted, BAND, waveform.rate))
        assert found > 30 - FOLDING_DB - 4
        assert waveform.snr == pytest.approx(found, abs=1.5)

    def test_a_weak_and_brief_burst_keeps_its_size(self):
        wanted = gate((2000, 2200)) * emitter(10.3, 16).full_rate(64 * N, seed=0)
        z, rate = extracted(wanted + signals.white().full_rate(64 * N, seed=1))
        clean = baseband(wanted, BAND, rate)
        assert np.vdot(clean, z) / np.vdot(clean, clean) == pytest.approx(1, abs=0.1)

    def test_an_emitter_that_comes_on_late_is_nulled(self, short_segments):
        length = 64 * 3 * N
        wanted = emitter(10.3, 30).full_rate(length, seed=0)
        steady = wanted + signals.white().full_rate(length, seed=1)
        # A narrow emitter, which adds little to the total power, comes on late.
        late = signals.band(-6.7 / 64, 0.05 / 64, 10).full_rate(length, seed=2)
        z, rate = extracted(steady + gate((2 * N + 300, 4 * N), samples=3 * N) * late)
        assert snr(z, baseband(wanted, BAND, rate)) > 30 - FOLDING_DB - 1.5

    @each_kind
    def test_silence_stays_silent(self, real, short_segments):
        x = gate((1500, 2600)) * (emitter(10.3, 30, real) + signals.white(real=real)).full_rate(
            64 * N, 0
        )
        z, rate = extracted(x.astype(np.float32 if real else np.complex64))
        assert snr(z, baseband(x, BAND, rate)) > 30 - FOLDING_DB - 1.5
        nothing = extracted(0 * x)
        assert not nothing.samples.any()
        assert nothing.snr == -np.inf


class TestStreaming:
    Y = (signals.white() + emitter(10.3, 20)).sample(SIXTEEN, N, seed=0).astype(np.complex64)

    def stream(self, chunks):
        outputs = [BandOutput(Options(SIXTEEN), BAND, None)]
        one = extractor.Extractor(Options(SIXTEEN), outputs, 16, False, None, 1)
        return (part for (part,) in one.waveforms(map(Block, chunks)))

    @pytest.mark.parametrize("size", [7, 1000, 1536])
    def test_chunks_and_threads_change_nothing(self, size, short_segments):
        parts = self.stream(self.Y[:, start : start + size] for start in range(0, N, size))
        whole = mc.extract(self.Y, SIXTEEN, band=BAND, zoom=16, workers=2).samples
        np.testing.assert_array_equal(np.concatenate(list(parts)), whole)

    def test_memory_is_bounded(self, short_segments):
        def peak(chunks):
            tracemalloc.start()
            count = sum(map(len, self.stream(self.Y.copy() for _ in range(chunks))))
            most = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            assert count == chunks * N
            return most

        assert peak(120) < 1.2 * peak(12)


class TestArguments:
    Y = (signals.white(real=True) + emitter(10.3, 20, True)).sample(SIXTEEN, 1024, seed=0)

    def test_the_result_is_a_pair_with_an_snr(self):
        waveform = pickle.loads(pickle.dumps(mc.extract(self.Y, SIXTEEN, band=BAND)))
        z, rate = waveform
        assert (z is waveform.samples, rate, z.dtype) == (True, waveform.rate, np.complex128)
        assert f"SNR {waveform.snr:.1f} dB" in repr(waveform)

    def test_a_batch_is_its_records_one_by_one(self):
        records = np.array([self.Y, noise(self.Y.shape)])
        batch = mc.extract(records[None], SIXTEEN, band=BAND)
        for number, record in enumerate(records):
            one = mc.extract(record, SIXTEEN, band=BAND)
            np.testing.assert_array_equal(batch.samples[0, number], one.samples)
            assert batch.snr[0, number] == one.snr

    @pytest.mark.parametrize(
        ("dtype", "scale"),
        [
            ("i2", 4e3),
            (">i4", 1e6),
            ("f2", 1),
            ("f4", 1e-25),
            ("f4", 1e25),
            ("f8", 1e-100),
            ("g", 3),
        ],
    )
    def test_any_type_scale_and_layout_gives_the_same(self, dtype, scale, short_segments):
        y = np.tile(self.Y, 3)
        expected = mc.extract(y, SIXTEEN, band=BAND)
        found = mc.extract(np.asfortranarray((scale * y).astype(dtype)), SIXTEEN, band=BAND)
        assert snr(found.samples.astype(complex) / scale, expected.samples) > 50
        assert found.snr == pytest.approx(expected.snr, abs=0.01)

    @pytest.mark.filterwarnings("ignore::multicoset.CrowdingWarning")
    @pytest.mark.parametrize("samples", [5, 6, 37, 100])
    def test_short_records(self, samples):
        z = mc.extract(self.Y[:, :samples], SIXTEEN, band=BAND).samples
        assert z.shape == (samples,)
        assert np.isfinite(z).all()

    @pytest.mark.parametrize(
        ("options", "error", "message"),
        [
            ({"band": 0.1}, TypeError, "pair of frequencies"),
            ({"band": (0.2, 0.1)}, ValueError, "from low to high"),
            ({"band": (0.1, np.nan)}, ValueError, "band must be finite"),
            ({"band": (0.4, 0.6)}, ValueError, "the samples cover"),
            ({"band": BAND, "center_frequency": 5}, ValueError, "include the tuning"),
            ({"band": (0.1, 0.1 + 1e-12)}, ValueError, "must be at least .* wide"),
            ({"band": BAND, "zoom": 1}, ValueError, "zoom must be at least 2"),
            ({"band": BAND, "zoom": 2048}, ValueError, "too few samples"),
            (
                {"band": BAND, "calibration": mc.Calibration(SMALL)},
                ValueError,
                "calibration is for",
            ),
        ],
    )
    def test_bad_options(self, options, error, message):
        with pytest.raises(error, match=message):
            mc.extract(self.Y, SIXTEEN, **options)

    def test_too_long_a_period(self):
        with pytest.raises(ValueError, match="extraction needs a period of at most 4096"):
            mc.extract(self.Y, mc.Pattern(5000, range(16)), band=BAND)

    @pytest.mark.parametrize("bad", [np.nan, np.inf])
    @pytest.mark.parametrize("index", [0, 1023, 1024, 1030, 2500, 4095])
    def test_a_sample_that_is_not_finite_is_located(self, index, bad, short_segments):
        y = np.tile(self.Y, 4)
        y[3, index] = bad
        with pytest.raises(ValueError, match=f"channel 3 at index {index};"):
            mc.extract(y, SIXTEEN, band=BAND)


@pytest.mark.parametrize("band", [(2455e6, 2464e6), (2440.53e6, 2449.53e6)])
def test_a_drones_bursts(recordings, band):
    recording = mc.read(recordings / "mavic_air_2.sigmf-meta")
    x, tuning = recording.load()[0], recording.center_frequency
    z, rate = mc.extract(x, SIXTEEN, 50e6, band=band, center_frequency=tuning, full_rate=True)
    assert snr(z, baseband(x, np.subtract(band, tuning), rate, 50e6)) > 14
