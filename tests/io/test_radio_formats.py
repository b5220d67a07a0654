"""WAV as radio programs write it, other makers' containers, and what a file's name says."""

import struct
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from sigmf.convert.blue import blue_to_sigmf

import multicoset as mc
from multicoset._io.reading import open_recording
from tests.common import assert_close, noise
from tests.io import writers as w
from tests.io.writers import chunk, write

PAIRS = w.counts(noise(600, True) / 8, "<i2")
Z = PAIRS @ [1, 1j] / 32768
DATA = chunk(b"data", PAIRS.tobytes())
WHEN = datetime(2020, 1, 2, 3, 4, 5, tzinfo=timezone.utc)


def assert_reads(name, data, expected, **options):
    np.testing.assert_array_equal(mc.read(write(name, data), **options).load()[0], expected)


class TestWav:
    @given(block=st.integers(20, 600), size=st.integers(15, 700))
    def test_every_data_chunk_is_read(self, block, size):
        chunks = mc.read(write("x.wav", w.kiwi(PAIRS, block))).chunks(size)
        np.testing.assert_array_equal(np.hstack(list(chunks))[0], Z)

    def test_wherever_it_is_cut_no_header_becomes_a_sample(self):
        whole, stride = w.kiwi(PAIRS[:30], 10), 18 + 8 + 40
        for end in range(36 + 26 + 4, len(whole)):
            blocks, rest = divmod(end - 36, stride)
            with pytest.warns(mc.RecordingWarning):
                assert_reads("x.wav", whole[:end], Z[: 10 * blocks + max(0, rest - 26) // 4])

    @pytest.mark.parametrize(
        "tag",
        [
            w.id3(300),
            w.id3(20_000, 4),
            w.id3(300) + b"TAG" + bytes(125),
            b"TAG" + bytes(125),
            b"APETAGEX" + bytes(56),
            chunk(b"id3 ", w.id3(301)),
        ],
        ids=range(6),
    )
    def test_a_tag_is_not_samples(self, tag):
        assert_reads("x.wav", w.wav(DATA) + tag, Z)

    def test_a_cut_chunk_after_the_samples(self):
        with pytest.warns(mc.RecordingWarning, match="no whole chunk"):
            assert_reads("x.wav", w.wav(DATA, chunk(b"LIST", b"x" * 99))[:-20], Z)

    @pytest.mark.parametrize("endian", ["LITTLE", "BIG"])
    @pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "PCM_32", "FLOAT", "ULAW", "ALAW"])
    def test_encodings_read_as_libsndfile_has_them(self, subtype, endian):
        soundfile.write("x.wav", noise((99, 3)) / 8, 8000, subtype, endian)
        np.testing.assert_array_equal(mc.read("x.wav").load().T, soundfile.read("x.wav")[0])

    def test_64_bit_integers_and_the_highest_rates(self):
        wide = chunk(b"data", (PAIRS.astype("<i8") << 48).tobytes())
        assert_reads("x.wav", w.wav(wide, bits=64, rate=4 * 10**9), Z)
        assert mc.read("x.wav").fs == 4e9

    @pytest.mark.parametrize(
        ("note", "time"),
        [
            (w.auxi(3 * 10**9), datetime(2020, 1, 2, 3, 4, 5, 600_000)),
            (w.auxi_xml(3 * 10**9), WHEN),
            (w.auxi_xml(3 * 10**9, "utf-8"), WHEN),
            (w.auxi_xml(3 * 10**9, "utf-16"), WHEN),
            (w.rcvr(3 * 10**9), WHEN),
        ],
        ids=range(5),
    )
    def test_tuning_and_time_before_or_after_the_samples(self, note, time):
        for chunks in ((note, DATA), (DATA, note)):
            reader = open_recording(write("x.wav", w.wav(*chunks)))
            assert (reader.center_frequency, reader.start_times) == (3e9, [time])
        assert mc.read("x.wav", center_frequency=5).center_frequency == 5

    def test_demodulated_audio_has_no_tuning(self):
        assert mc.read(write("x.wav", w.wav(w.auxi(7000), DATA, streams=1))).center_frequency == 0


class TestIqTar:
    def test_integers_are_scaled_to_volts(self):
        more = '<ScalingFactor unit="V">0.25</ScalingFactor>'
        assert_reads("x.iq.tar", w.iq_tar(PAIRS, more=more), PAIRS @ [0.25, 0.25j])

    def test_channels_are_interleaved(self):
        data = w.iq_tar(Z.reshape(-1, 3), more="<NumberOfChannels>3</NumberOfChannels>")
        np.testing.assert_array_equal(mc.read(write("x.iq.tar", data)).load(), Z.reshape(-1, 3).T)

    def test_real_and_polar(self):
        assert_reads("x.iq.tar", w.iq_tar(Z.real.copy(), "real"), Z.real)
        polar = w.iq_tar(np.column_stack([np.abs(Z), np.angle(Z)]), "polar")
        assert_close(mc.read(write("x.iq.tar", polar)).load()[0], Z, 1e-14)


class TestBlue:
    @pytest.mark.parametrize("order", "<>")
    @pytest.mark.parametrize(
        ("code", "stored", "expected"),
        [(b"CI", PAIRS, Z), (b"CF", Z.astype("c8"), Z), (b"SD", Z.real, Z.real)],
        ids=range(3),
    )
    def test_types_and_byte_orders(self, code, stored, expected, order):
        assert_reads("x.prm", w.blue(stored, code, order), expected)
        reader = open_recording("x.prm")
        assert (reader.fs, reader.center_frequency, reader.start_times) == (1e6, 1e8, [WHEN])

    def test_it_reads_as_sigmfs_converter_has_it(self):
        data = bytearray(w.blue(PAIRS, b"CI"))
        struct.pack_into("<i8s", data, 160, 8, b"VER=1.1")
        converted = blue_to_sigmf(write("x.tmp", data), "y")
        assert_close(mc.read("x.tmp").load()[0], converted.read_samples(), 1e-7)
        assert converted.get_captures()[0]["core:frequency"] == mc.read("x.tmp").center_frequency

    @pytest.mark.parametrize(("frame_step", "lengths"), [(200e-6, [600]), (1.0, [200] * 3)])
    def test_frames_join_only_if_they_adjoin(self, frame_step, lengths):
        data = w.blue(Z, b"CD", kind=2000, frame=200, frame_step=frame_step)
        assert [part.samples for part in mc.read(write("x.tmp", data)).captures()] == lengths

    def test_a_detached_header(self):
        header = bytearray(w.blue(Z, b"CD")[:512])
        struct.pack_into("<i8xiid", header, 12, 1, 0, 0, 0)
        write("x.det", Z.tobytes())
        assert_reads("x.tmp", header, Z)

    @pytest.mark.parametrize(
        ("options", "message"),
        [({"kind": 3000}, "type 3000"), ({"unit": 3}, "holds spectra"), ({"code": b"SP"}, "'SP'")],
    )
    def test_what_is_not_samples(self, options, message):
        with pytest.raises(ValueError, match=message):
            mc.read(write("x.tmp", w.blue(Z, **{"code": b"CD"} | options)))


class TestSdriq:
    @pytest.mark.parametrize(("bits", "stamp"), [(16, 1577934245), (24, 1577934245000)])
    def test_both_widths(self, bits, stamp):
        assert_reads("x.sdriq", w.sdriq(Z, bits, stamp), Z)
        assert open_recording("x.sdriq").start_times == [WHEN]

    def test_24_bits_clip_at_their_own_full_scale(self):
        clipped = np.clip(8 * Z.view(float), -1, 1 - 2.0**-23).view(complex)
        with pytest.warns(mc.RecordingWarning, match="clipped"):
            assert_reads("x.sdriq", w.sdriq(clipped, 24), clipped)

    def test_a_changed_header(self):
        with pytest.raises(ValueError, match="CRC"):
            mc.read(write("x.sdriq", b"\1" + w.sdriq(Z, 16)[1:]))


class TestRaw:
    @pytest.mark.parametrize(
        ("suffix", "stored"),
        [
            ("complex16s", np.array([64, -32], "i1")),
            ("complex16u", np.array([192, 96], "u1")),
            ("complex32s", np.array([16384, -8192], "<i2")),
            ("complex32u", np.array([49152, 24576], "<u2")),
            ("complex", np.array([0.5, -0.25], "<f4")),
        ],
    )
    def test_universal_radio_hackers_suffixes(self, suffix, stored):
        assert_reads(f"x.{suffix}", stored.tobytes(), [0.5 - 0.25j])

    @pytest.mark.parametrize(
        ("name", "rate", "tuning"),
        [
            ("g001_433.92M_250k.cs16", 250e3, 433.92e6),
            ("door-868.3MHz-1.024Msps.cs16", 1.024e6, 868.3e6),
            ("x_2Msps.cs16", 2e6, 0),
            ("gqrx_20200102_030405_145000000_1800000_fc.raw", 1.8e6, 145e6),
            ("adsb_2M.cs16", None, 0),
            ("cell_1852.5M_19.2M.cs16", None, 0),
            ("uplink_640k.cs16", None, 0),
            ("tone_1kHz_48k.cs16", None, 0),
            ("if6M_10k.cs16", None, 0),
        ],
    )
    def test_a_name_counts_only_if_it_leaves_no_doubt(self, name, rate, tuning):
        recording = mc.read(write(name, bytes(80)))
        assert (recording.fs, recording.center_frequency) == (rate, tuning)

    @pytest.mark.parametrize(
        ("data", "kind"),
        [
            (w.iq_tar(PAIRS), "tar archive"),
            (w.blue(PAIRS, b"CI"), "BLUE"),
            (w.sdriq(Z, 16), "sdriq"),
            (b"\x1f\x8b\x08\0" + bytes(60), "gzip"),
            (b"0.25,-1.5\n" * 40, "text"),
        ],
        ids=range(5),
    )
    def test_a_container_read_as_raw(self, data, kind):
        with pytest.warns(mc.RecordingWarning, match=f"{kind}.*probably not raw"):
            mc.read(write("x.bin", data), datatype="ci16_le")

    @pytest.mark.parametrize(
        "stored",
        [PAIRS, PAIRS >> 8, w.counts(Z, "i1"), noise(600), noise(600).astype(">f4")],
        ids=range(5),
    )
    def test_other_numbers_read_as_floats(self, stored):
        with pytest.warns(mc.RecordingWarning, match="implausible"):
            mc.read(write("x.cf32", stored.tobytes()))

    @pytest.mark.parametrize("scale", [0, 1e-15, 1, 2.0**31])
    def test_true_floats_pass_at_any_usual_scale(self, scale):
        stored = (scale * Z).astype("<c8")
        assert_reads("x.cf32", stored.tobytes(), stored)


def test_the_reader_keeps_stored_values_and_decoding_apart():
    pattern = mc.Pattern(4, [0, 1, 3])
    reader = open_recording(write("x.sdriq", w.sdriq(Z, 24)), pattern, layout="full-rate")
    (stored,) = reader.stored_chunks()
    np.testing.assert_array_equal(stored["real"].T, mc.sample(PAIRS[:, 0] * 256.0, pattern))
    np.testing.assert_array_equal(reader.decode(stored), mc.sample(Z, pattern))
    assert reader.is_full_rate
    assert reader.start_times == [WHEN + timedelta(seconds=0.6)]
    assert not open_recording("x.sdriq", pattern, layout="interleaved").is_full_rate
