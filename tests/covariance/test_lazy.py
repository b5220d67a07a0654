"""Chunked arrays are read a piece at a time, and give the results of arrays in memory."""

import tracemalloc

import dask
import dask.array as da
import h5py
import pytest
import xarray
import zarr

import multicoset as mc
from multicoset._covariance import lazy
from tests.common import SMALL, assert_close, noise


@pytest.fixture(params=["dask", "xarray", "zarr", "hdf5"])
def chunked(request, tmp_path, monkeypatch):
    monkeypatch.setattr(lazy, "_PIECE_VALUES", 1000)
    with h5py.File(tmp_path / "y.h5", "w") as file, dask.config.set(scheduler="synchronous"):

        def store(y, chunks):
            if request.param == "zarr":
                return zarr.array(y, chunks=chunks)
            stored = file.create_dataset("y", data=y, chunks=chunks)
            if request.param == "hdf5":
                return stored
            array = da.from_array(stored, chunks)
            return array if request.param == "dask" else xarray.DataArray(array)

        yield store


@pytest.mark.parametrize("full_rate", [False, True])
def test_results(chunked, full_rate):
    y = noise((3, 2, 13 * 900 + 5) if full_rate else (3, 2, 4, 900), True)
    stored = chunked(y, (2, 1, 3001) if full_rate else (2, 1, 3, 250))
    actual, expected = (mc.estimate(a, SMALL, full_rate=full_rate) for a in (stored, y))
    assert_close(actual.power, expected.power, 1e-12)
    assert_close(actual.stderr, expected.stderr, 1e-9)
    options = {"frame": 300, "overlap": 110, "full_rate": full_rate}
    for one, other in zip(*(mc.spectrogram(a, SMALL, **options) for a in (stored, y)), strict=True):
        assert_close(one, other, 1e-12)


@pytest.mark.parametrize("function", [mc.estimate, mc.spectrogram])
@pytest.mark.parametrize("chunks", [(16, 4, 4096), (1, 4, 65536)], ids=["by time", "by record"])
def test_the_array_is_never_loaded_whole(chunked, function, chunks):
    y = noise((16, 4, 65536))
    stored = chunked(y, chunks)
    function(y[0], SMALL)
    tracemalloc.start()
    function(stored, SMALL)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < y.nbytes / 2


@pytest.mark.parametrize("function", [mc.estimate, mc.spectrogram, mc.sample])
def test_chunks_of_unknown_size(function):
    x = da.ones(5000, chunks=1000)
    with pytest.raises(ValueError, match=r"x\.compute_chunk_sizes\(\)"):
        function(x[x > 0], SMALL, **({} if function is mc.sample else {"full_rate": True}))
