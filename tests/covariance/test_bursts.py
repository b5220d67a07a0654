"""Emitters that take turns get sums of their own, however the record arrives."""

import pickle

import dask.array as da
import numpy as np
import pytest

import multicoset as mc
from multicoset import signals
from multicoset._covariance import bursts
from tests.common import SIXTEEN, assert_close, error_in_db, noise, taking_turns, tones, welch

X = taking_turns(6000, 12).astype(np.complex64)
Y = mc.sample(X, SIXTEEN)


def states(estimator):
    return estimator._settled().states[0]


def streamed(y, pieces, **options):
    estimator = mc.Estimator(SIXTEEN, bursts=True, **options)
    for chunk in np.array_split(y, pieces, axis=-1):
        estimator.update(chunk)
    return estimator


def test_solving_them_apart_finds_the_floor():
    apart = mc.estimate(Y, SIXTEEN, solver="adaptive", zoom=8)
    together = mc.Estimator(SIXTEEN, zoom=8).update(Y).spectrum("adaptive")
    errors = [error_in_db(s.power, welch(X, 512)) for s in (apart, together)]
    assert errors[0] < min(0.5, errors[1] / 2)


@pytest.mark.parametrize("zoom", [1, 8, 64])
@pytest.mark.parametrize("real", [False, True])
def test_the_states_add_up_to_the_whole(zoom, real):
    y = Y.real if real else Y
    estimator = streamed(y, 3, zoom=zoom)
    found, expected = states(estimator), mc.estimate(y, SIXTEEN, zoom=zoom)
    assert (2 if real else 3) <= len(found.weights) <= 8
    assert_close(found.sums.sum(axis=0) / found.weights.sum(), expected.covariance, 1e-5)
    assert_close(estimator.spectrum().stderr, expected.stderr, 1e-3)


@pytest.mark.parametrize(
    "y",
    [
        noise((16, 8192), True),
        (signals.white(1e-4) + signals.band(0.1, 3e-5)).sample(SIXTEEN, 8192, 0),
        tones(SIXTEEN, np.array([5.2, -11.797]), 8192).sum(axis=0),
    ],
    ids=["noise", "a narrow band that fades", "two tones that beat slowly"],
)
def test_a_steady_signal_has_one_state(y):
    assert len(states(streamed(y, 1, zoom=8)).weights) == 1


def test_a_record_within_one_epoch_streams_to_the_one_shot_result():
    expected = mc.estimate(Y, SIXTEEN, solver="adaptive", zoom=8).power
    assert_close(streamed(Y, 57, zoom=8).spectrum("adaptive").power, expected, 1e-6)


@pytest.mark.parametrize("route", ["stream", "dask", "merge", "resume"])
def test_longer_records_differ_little(route, monkeypatch, tmp_path):
    monkeypatch.setattr(bursts, "_EPOCH_SAMPLES", 16 * 1300)
    if route == "dask":
        spectrum = mc.estimate(da.from_array(Y, (16, 1700)), SIXTEEN, solver="adaptive", zoom=8)
    elif route == "stream":
        spectrum = streamed(Y, 7, zoom=8).spectrum("adaptive")
    else:
        streamed(Y[:, :2345], 2, zoom=8).save(tmp_path / "state")
        first = pickle.loads(pickle.dumps(mc.Estimator.load(tmp_path / "state")))
        if route == "merge":
            first.merge(streamed(Y[:, 2345:], 2, zoom=8))
        else:
            first.update(Y[:, 2345:])
        spectrum = first.spectrum("adaptive")
    one_shot = mc.estimate(Y, SIXTEEN, solver="adaptive", zoom=8)
    assert error_in_db(spectrum.power, one_shot.power) < 0.3
    assert error_in_db(spectrum.power, welch(X, 512)) < 0.5


def test_the_number_of_states_is_bounded(monkeypatch):
    monkeypatch.setattr(bursts, "_EPOCH_SAMPLES", 16 * 1000)
    hops = np.hstack([30 * tones(SIXTEEN, 2.1 * hop - 30, 400) for hop in range(25)])
    estimator = streamed(hops + noise(hops.shape, True), 10)
    assert len(states(estimator).weights) == 8
    assert estimator.spectrum("adaptive").power.sum() == pytest.approx(902, rel=0.01)


def test_states_fade_with_a_time_constant():
    y = np.hstack([30 * tones(SIXTEEN, 5, 30_000), 30 * tones(SIXTEEN, -9, 8000)])
    estimator = streamed(y + noise(y.shape, True), 20, time_constant=64 * 4000)
    assert len(states(estimator).weights) > 1
    assert estimator.spectrum("adaptive").power[37] == pytest.approx(900 * np.exp(-2), rel=0.1)


@pytest.mark.parametrize("bursts_at", [[7000], range(4000, 9000, 200)], ids=["rare", "frequent"])
def test_bursts_are_noticed_after_a_steady_start(bursts_at, monkeypatch):
    monkeypatch.setattr(bursts, "_EPOCH_SAMPLES", 16 * 3000)
    monkeypatch.setattr(bursts, "_PROBED_FRAMES", 16)
    y = noise((16, 9000), True)
    for start in bursts_at:
        y[:, start : start + 70] += 20 * tones(SIXTEEN, 9.2, 70)
    assert len(states(streamed(y[:, :3900], 1, zoom=8)).weights) == 1
    assert len(states(streamed(y, 3, zoom=8)).weights) > 1


def test_records_of_very_different_scales_in_one_batch():
    both = mc.estimate(np.stack([Y, Y * np.float32(1e-23)]), SIXTEEN, solver="adaptive").power
    assert error_in_db(both[1] * 1e46, both[0]) < 0.1
