"""Little memory, little disk, and being stopped."""

import errno
import mmap
import os
import resource
import shutil
import signal
import sys
import tarfile
import tempfile
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multicoset as mc
from multicoset._cli import design
from multicoset._io import mapping
from multicoset._io.arrays import hdf5
from multicoset._support import storage
from tests.common import SMALL, noise, run_python
from tests.io.writers import matlab, write_sigmf

Y = noise((4, 300))
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and O_TMPFILE")


def packed(name):
    if name == "x.npz":
        np.savez_compressed(name, Y)
    elif name == "x.mat":
        matlab(name, {"y": Y}, do_compression=True)
    else:
        with tarfile.open(name, "w:gz") as archive:
            archive.add(write_sigmf(Y.tobytes(), "rf64_le"))
            archive.add("x.sigmf-data")
    return name


@pytest.mark.parametrize("name", ["x.npz", "x.mat", "x.sigmf.gz"])
class TestUnpacking:
    def test_the_temporary_file_has_no_name(self, name, monkeypatch):
        os.mkdir("scratch")
        monkeypatch.setattr(tempfile, "tempdir", os.path.abspath("scratch"))
        recording = mc.read(packed(name))
        assert os.listdir("scratch") == []
        np.testing.assert_array_equal(recording.load().ravel(), Y.ravel())

    def test_the_free_space_is_checked_first(self, name, monkeypatch):
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=9000))
        with pytest.raises(ValueError, match=r"takes 9\.\d+ kB of disk space.*9 kB free"):
            mc.read(packed(name))

    @pytest.mark.parametrize(
        ("error", "message"),
        [(OSError(errno.ENOSPC, "full"), "enough disk space"), (MemoryError(), "enough memory")],
    )
    def test_a_shortage_is_not_damage(self, name, error, message, monkeypatch):
        def fail(*_):
            raise error

        packed(name)
        monkeypatch.setattr(shutil, "copyfileobj", fail)
        with pytest.raises(ValueError, match=message):
            mc.read(name)


@given(
    shape=st.permutations([2, 4, 900]), order=st.sampled_from("CF"), limit=st.integers(4000, 40_000)
)
def test_a_limited_address_space_bounds_every_mapping(monkeypatch, shape, order, limit):
    if shape[0] != 2:
        shape.remove(2)
    stored, sizes, whole = np.asarray(noise(shape), order=order), [], mmap.mmap
    np.save("x.npy", stored)
    with monkeypatch.context() as patch:
        patch.setattr(resource, "getrlimit", lambda _: (1 << 31, 1 << 31))
        patch.setattr(mapping, "_LIMITED_MAP_BYTES", limit)
        patch.setattr(mmap, "mmap", lambda *a, **k: sizes.append(a[1]) or whole(*a, **k))
        frames = [np.hstack(list(part.chunks(100))) for part in mc.read("x.npy", SMALL).captures()]
    expected = stored if shape[-1] == 900 else stored.swapaxes(-1, -2)
    np.testing.assert_array_equal(np.squeeze(frames), expected)
    assert max(sizes) <= limit + mmap.ALLOCATIONGRANULARITY


@linux
@pytest.mark.subprocess
def test_a_file_larger_than_the_address_space():
    np.lib.format.open_memmap("x.npy", "w+", "f4", (4, 1 << 28))[:, -1] = [1, 2, 3, 4]
    os.link("x.npy", "x.big")
    code = """if True:
        import resource, multicoset as mc
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + (1 << 29),) * 2)
        print(next(mc.read("x.npy").chunks(start=(1 << 28) - 1)).ravel())
        open("x.big", "r+b").write(bytes(128))
        print(next(mc.read("x.big", datatype="rf32").chunks(start=(1 << 30) + 31)).ravel())
    """
    assert run_python(code).stdout == "[1. 2. 3. 4.]\n[4.]\n"


@linux
@pytest.mark.parametrize("cache", [1 << 30, 0])
def test_each_compressed_hdf5_chunk_is_read_once(cache, monkeypatch):
    def bytes_read():
        return int(Path("/proc/self/io").read_text().split()[1])

    y = noise((4, 300_000))  # too much for the cache that HDF5 gives by default
    with h5py.File("x.h5", "w") as file:
        file.create_dataset("y", data=y, chunks=(1, y.shape[1]), compression=1)
    monkeypatch.setattr(hdf5, "_LARGEST_CACHE", cache)
    before = bytes_read()
    np.testing.assert_array_equal(np.hstack(list(mc.read("x.h5", SMALL).chunks(20_000))), y)
    assert y.nbytes / 2 < bytes_read() - before < 3 * y.nbytes


@pytest.mark.subprocess
@pytest.mark.parametrize(
    "start",
    [
        "del os.O_TMPFILE; save()",
        pytest.param("threading.Thread(target=save).start()", marks=linux),
    ],
)
def test_sigterm_during_a_write_leaves_only_the_old_file(start):
    Path("x.csv").write_text("old")
    code = f"""if True:
        import os, signal, threading
        from multicoset._support import storage
        os.O_TMPFILE = getattr(os, "O_TMPFILE", 0)
        def save():
            with storage.atomic_write("x.csv") as stream:
                stream.write(b"new")
                signal.raise_signal(signal.SIGTERM)
        {start}
    """
    assert run_python(code).returncode == -signal.SIGTERM
    assert (os.listdir(), Path("x.csv").read_text()) == (["x.csv"], "old")


def test_a_file_system_without_links_still_gets_its_file(monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EPERM, "no links")

    monkeypatch.setattr(os, "link", refuse)
    with storage.atomic_write("x.csv") as stream:
        stream.write(b"new")
    assert (os.listdir(), Path("x.csv").read_text()) == (["x.csv"], "new")


def test_sigterm_interrupts_a_command_that_reads_no_file(command, monkeypatch):
    monkeypatch.setattr(design, "run", lambda _: signal.raise_signal(signal.SIGTERM))
    assert command("design --period 16") == (130, "", "multicoset: interrupted\n")
