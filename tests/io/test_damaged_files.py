"""A damaged file gives a result or a ValueError: never a crash, a hang or another exception."""

import contextlib
import json
import shutil

import numpy as np
import pytest
import scipy.io
import sigmf
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import multicoset as mc
from tests.common import SMALL, noise
from tests.io import writers
from tests.io.test_files import WRITERS
from tests.io.writers import contents, write, write_sigmf

Y = noise((4, 45))


def read(name):
    return mc.read(name, SMALL, fs=1).estimate()


def sigmf_pair(name):
    write_sigmf(
        Y.T.tobytes(), "rf64_le", [{"core:sample_start": 0, "core:frequency": 1}], num_channels=4
    )
    if name == "a.sigmf":
        sigmf.sigmffile.fromfile("x.sigmf-meta").archive(name)


def load_all(name):
    return [list(part.chunks()) for part in mc.read(name, stream=0).captures()]


def saved(data):
    return lambda name: write(name, data)


Z = noise(45, True) / 9
FORMATS = {
    "kiwi.wav": (saved(writers.kiwi(writers.counts(Z, "<i2"), 8)), load_all),
    "x.iq.tar": (saved(writers.iq_tar(Z)), load_all),
    "x.blue": (saved(writers.blue(Z, b"CD", kind=2000, frame=15)), load_all),
    "x.sdriq": (saved(writers.sdriq(Z, 24)), load_all),
    "rf.h5": (lambda name: writers.digital_rf(name, Z), load_all),
    "struct.mat": (lambda name: writers.matlab(name, {"a": {"fs": 1, "b": {"y": Y}}}), read),
    "ila.csv": (saved(writers.ila({"a[7:0]": range(40)}, "SIGNED", 20)), load_all),
    **{name: (lambda name: WRITERS[name](name, Y), read) for name in WRITERS},
    "v4.mat": (lambda name: scipy.io.savemat(name, {"y": Y}, format="4"), read),
    "x.wav": (lambda name: soundfile.write(name, Y.T / 9, 8000, "PCM_24", format="RF64"), read),
    "x.csv": (lambda name: np.savetxt(name, Y.T, "%.2f", ";", header="a;b;c;d"), read),
    "x.sigmf-meta": (sigmf_pair, read),
    "a.sigmf": (sigmf_pair, read),
    "pattern.json": (SMALL.save, mc.Pattern.load),
    "calibration.json": (mc.Calibration(SMALL).save, mc.Calibration.load),
    "state": (mc.Estimator(SMALL).update(Y).save, lambda name: mc.Estimator.load(name).spectrum()),
}

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(params=FORMATS)
def intact(request):
    save, load = FORMATS[request.param]
    save(request.param)
    load(request.param)
    if request.param == "x.sigmf-meta":
        shutil.copy("x.sigmf-data", "damaged-x.sigmf-data")
    return "damaged-" + request.param, contents(request.param), load


@given(data=st.data())
def test_changed_and_missing_bytes(intact, data):
    name, original, load = intact
    damaged = bytearray(original)
    last = len(original) - 1
    places = st.integers(0, min(260, last)) | st.integers(0, last)
    for place, value in data.draw(
        st.lists(st.tuples(places, st.integers(0, 255)), min_size=1, max_size=4)
    ):
        damaged[place] = value
    with contextlib.suppress(ValueError):
        assert load(write(name, damaged[: data.draw(st.none() | places)])) is not None


JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=5,
)


@pytest.mark.parametrize(
    "intact", ["x.sigmf-meta", "pattern.json", "calibration.json"], indirect=True
)
@given(value=JSON_VALUES, data=st.data())
def test_json_of_the_wrong_shape(intact, value, data):
    name, original, load = intact
    document = parent = json.loads(original)
    while True:
        key = data.draw(
            st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent)))
        )
        if not (isinstance(parent[key], dict | list) and parent[key] and data.draw(st.booleans())):
            break
        parent = parent[key]
    parent[key] = value
    with contextlib.suppress(ValueError):
        assert load(write(name, json.dumps(document).encode())) is not None


@pytest.mark.parametrize("intact", ["x.mat"], indirect=True)
def test_the_matlab_type_code_that_crashes_scipy(intact):
    name, original, load = intact
    assert original[176] == 9
    with pytest.raises(ValueError, match="unknown data type 200"):
        load(write(name, original[:176] + b"\xc8" + original[177:]))


@pytest.mark.parametrize(("container", "name"), [("W64", "Wave64"), ("FLAC", "FLAC")])
@pytest.mark.parametrize("suffix", ["wav", "npy", "h5", "mat"])
def test_another_format_under_a_known_suffix_is_named(tmp_path, container, name, suffix):
    soundfile.write(tmp_path / f"x.{suffix}", Y.T / 8, 8000, format=container)
    with pytest.raises(ValueError, match=f"it is a {name} file, although its name"):
        read(tmp_path / f"x.{suffix}")
