"""Dask arrays, in one process and on a real cluster."""

import os
import signal
from functools import partial

import dask
import dask.array as da
import numpy as np
import pytest
from dask.callbacks import Callback
from distributed import Client, LocalCluster
from hypothesis import given, settings
from hypothesis import strategies as st

import multicoset as mc
from tests.common import SMALL, assert_close, noise, short_records


@short_records
@settings(max_examples=25)
@given(
    length=st.integers(12, 3000),
    channel_chunk=st.integers(1, 4),
    zoom=st.sampled_from([1, 1, 6]),
    is_complex=st.booleans(),
    data=st.data(),
)
def test_any_chunking_matches_memory(length, channel_chunk, zoom, is_complex, data):
    y = noise((2, 4, length), is_complex)
    cuts = sorted(data.draw(st.lists(st.integers(0, length), max_size=8)))
    lazy = da.from_array(y, (1, channel_chunk, tuple(np.diff([0, *cuts, length]).tolist())))
    with dask.config.set(scheduler="synchronous"):
        actual = mc.estimate(lazy, SMALL, zoom=zoom)
    expected = mc.estimate(y, SMALL, zoom=zoom)
    assert_close(actual.power, expected.power, 1e-12)
    assert_close(actual.stderr, expected.stderr, 1e-9)


def test_chunks_shorter_than_the_filter_and_full_rate_input():
    x = noise(13 * 300 + 5)
    actual = mc.estimate(da.from_array(x, 100), SMALL, full_rate=True)
    assert_close(actual.power, mc.estimate(x, SMALL, full_rate=True).power, 1e-12)


@pytest.mark.parametrize("index", [0, 499, 500, 999])
def test_a_nan_is_located(index):
    y = noise((4, 1000))
    y[3, index] = np.nan
    with pytest.raises(ValueError, match=f"channel 3 at index {index};"):
        mc.estimate(da.from_array(y, (4, 250)), SMALL)


def test_no_task_needs_two_chunks_or_makes_anything_large():
    large = set()

    def check(key, result, graph, state, worker):
        assert len(large & set(state["dependencies"][key])) <= 1
        if getattr(result, "nbytes", 0) > 10_000:
            large.add(key)

    with Callback(posttask=check):
        mc.estimate(da.random.default_rng(0).random((4, 100_000), chunks=(4, 10_000)), SMALL)
    assert len(large) == 10


def load_or_die(seed, marker):
    """Make one chunk. The first worker to reach the seventh is killed outright."""
    if seed == 6 and not marker.exists():
        marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return noise((4, 5000), True, seed)


@pytest.mark.subprocess
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_a_cluster_that_loses_a_worker(tmp_path):
    load = dask.delayed(partial(load_or_die, marker=tmp_path / "killed"))
    lazy = da.hstack([da.from_delayed(load(seed), (4, 5000), complex) for seed in range(12)])
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster):
        actual = mc.estimate(lazy, SMALL)
    assert (tmp_path / "killed").exists()
    y = np.hstack([noise((4, 5000), True, seed) for seed in range(12)])
    assert_close(actual.power, mc.estimate(y, SMALL).power, 1e-12)


def band_or_die(seed, marker):
    """Noise with a carrier that is on in the second and third of five chunks."""
    if seed == 2 and not marker.exists():
        marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    tone = np.exp(0.4j * np.pi * np.add.outer(SMALL.offsets, 13 * np.arange(600_000)))
    return noise((4, 600_000), True, seed) + tone * (seed in (1, 2))


@pytest.mark.subprocess
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_a_survey_on_a_cluster_that_loses_a_worker(tmp_path):
    load = dask.delayed(partial(band_or_die, marker=tmp_path / "killed"))
    lazy = da.hstack([da.from_delayed(load(seed), (4, 600_000), complex) for seed in range(5)])
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster):
        (row,) = mc.survey(lazy, SMALL, 13, zoom=32).emitters
    assert (tmp_path / "killed").exists()
    assert (row.center, row.power) == pytest.approx((2.6, 0.4), abs=0.005)
    np.testing.assert_allclose(row.bursts, [(600_000, 1_800_000)], atol=128)
