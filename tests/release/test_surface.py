"""Programs written against a release keep working, and give the same results."""

import json
import pickle
import pickletools
import re

import numpy as np
import pytest

import multicoset as mc
from tests.common import assert_close, run_python
from tests.release import surface

reads_numpy_2 = pytest.mark.skipif(
    np.lib.NumpyVersion(np.__version__) < "1.26.1",
    reason="the stored pickle holds NumPy 2's arrays, which this NumPy cannot load",
)


def promised(kind):
    entries = json.loads((surface.STORED / "release-1.json").read_text()).items()
    return {name.removeprefix(f"{kind}: "): v for name, v in entries if name.startswith(kind)}


def test_signatures_only_gain_optional_parameters():
    current = surface.signatures()
    for name, before in promised("signatures").items():
        now = current[name]
        if before is None:
            continue
        positional = [p for p in before if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(positional)] == positional, name
        assert all(p in now for p in before), name
        assert all(p[2] is not None or p[1].startswith("VAR") for p in now if p not in before), name


def test_flags_keep_their_defaults_and_choices():
    current = surface.flags()
    for name, before in promised("flags").items():
        now = current[name]
        if name == "demo --solver":  # The demo shows the best solver, whichever that is.
            now = now | {"default": before["default"]}
        assert (now["default"], now["values"]) == (before["default"], before["values"]), name
        assert set(before["choices"]) <= set(now["choices"]), name


def test_results():
    current = surface.results()
    for name, before in promised("results").items():
        assert_close(current[name], before, 1e-7)


@reads_numpy_2
def test_released_pickles_open_whole():
    old, new = pickle.loads((surface.STORED / "objects-1.pickle").read_bytes()), surface.objects()
    assert {name: type(item) for name, item in old.items()} == {n: type(i) for n, i in new.items()}
    for name in ("pattern", "calibration", "filter bank", "fit", "plan", "functions"):
        assert old[name] == new[name]
    for objects in (old, new):
        rest = surface.samples(surface.WHOLE)[:, 300:]
        objects["resumed"] = objects["estimator"].update(rest).spectrum()
    for name in ("spectrum", "used spectrum", "resumed"):
        for part in ("frequencies", "power", "stderr", "covariance"):
            assert_close(getattr(old[name], part), getattr(new[name], part), 1e-7)
        assert repr(old[name]) == repr(new[name])
        assert old[name].holes() == new[name].holes()


@pytest.mark.subprocess
@reads_numpy_2
def test_released_pickles_open_before_the_package_is_imported():
    path = surface.STORED / "objects-1.pickle"
    assert run_python(f"import pickle; pickle.load(open({str(path)!r}, 'rb'))").stderr == ""


@pytest.mark.parametrize(
    "name", ["pattern", "calibration", "filter bank", "estimator", "used spectrum", "fit", "plan"]
)
def test_new_pickles_name_only_the_package(name):
    item = surface.objects()[name]
    data = pickle.dumps(item, 2)
    named = [text for code, text, _ in pickletools.genops(data) if code.name == "GLOBAL"]
    assert f"multicoset {type(item).__name__}" in named
    assert not [text for text in named if re.match(r"multicoset\.", text)]
    if isinstance(item, mc.Spectrum):
        np.testing.assert_array_equal(pickle.loads(data).stderr, item.stderr)
