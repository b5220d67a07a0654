"""Streaming a compressed file, against its own library reading it whole."""

import numpy as np
import pytest

import multicoset as mc


def test_hdf5_with_one_gzip_chunk_for_each_channel(tmp_path, race, report):
    h5py = pytest.importorskip("h5py")
    y = np.random.default_rng(0).standard_normal((4, 1 << 22), np.float32)
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.create_dataset("y", data=y, chunks=(1, y.shape[1]), compression="gzip")

    def ours():
        for _ in mc.read(tmp_path / "x.h5").chunks():
            pass

    def whole():
        with h5py.File(tmp_path / "x.h5") as file:
            file["y"][()]

    _, (peer,) = race(ours, whole, rounds=5)
    report("HDF5, one gzip chunk per channel: time over h5py reading it whole", "64 MiB", 1 / peer)
