"""examples/qpsk_among_fm.py."""

import numpy as np
import pytest

import multicoset as mc
import qpsk_among_fm as example


def test_every_station_is_found_and_the_link_has_no_errors(monkeypatch):
    monkeypatch.setattr(example, "SAMPLES", 1 << 19)
    x, data = example.simulate(np.random.default_rng(1))
    found, (link, waveform) = example.receive(mc.sample(x, example.PATTERN))
    stations = [emitter.center / 1e6 for emitter, _ in found if emitter is not link]
    assert stations == pytest.approx(list(example.STATIONS), abs=0.03)
    errors, symbols = example.symbol_errors(example.demodulate(*waveform), data)
    assert errors == 0
    assert symbols > 5000
