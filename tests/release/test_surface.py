"""Programs written against a release keep working, and give the same results."""

import json
import pickle
import pickletools
import re

import numpy as np
import pytest

import multicoset as mc
from tests.common import assert_close, error_in_db, run_python
from tests.release import surface

reads_numpy_2 = pytest.mark.skipif(
    np.lib.NumpyVersion(np.__version__) < "1.26.1",
    reason="the stored pickle holds NumPy 2's arrays, which this NumPy cannot load",
)


each_release = pytest.mark.parametrize("release", [1, 2, 3])
since_surveys = pytest.mark.parametrize("release", [2, 3])


def promised(kind, release):
    entries = json.loads((surface.STORED / f"release-{release}.json").read_text()).items()
    return {name.removeprefix(f"{kind}: "): v for name, v in entries if name.startswith(kind)}


def unpickled(release):
    return pickle.loads((surface.STORED / f"objects-{release}.pickle").read_bytes())


@each_release
def test_signatures_only_gain_optional_parameters(release):
    current = surface.signatures()
    for name, before in promised("signatures", release).items():
        now = current[name]
        if before is None:
            continue
        positional = [p for p in before if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(positional)] == positional, name
        # A keyword-only parameter may come to be accepted by position too.
        assert all(p in now or [p[0], "POSITIONAL_OR_KEYWORD", p[2]] in now for p in before), name
        assert all(p[2] is not None or p[1].startswith("VAR") for p in now if p not in before), name


@each_release
def test_flags_keep_their_defaults_and_choices(release):
    current = surface.flags()
    for name, before in promised("flags", release).items():
        now = current[name]
        if (name, release) == (
            "demo --solver",
            1,
        ):  # The demo shows the best solver, whichever it is.
            now = now | {"default": before["default"]}
        assert (now["default"], now["values"]) == (before["default"], before["values"]), name
        assert set(before["choices"]) <= set(now["choices"]), name


@each_release
def test_results(release):
    current = surface.results()
    for name, before in promised("results", release).items():
        assert_close(current[name], before, 1e-7)


@reads_numpy_2
@each_release
def test_released_pickles_open_whole(release):
    old, new = unpickled(release), surface.objects()
    assert all(type(item) is type(new[name]) for name, item in old.items())
    for name in ("pattern", "calibration", "filter bank", "fit", "plan", "functions"):
        assert old[name] == new[name]
    for objects in (old, new):
        rest = surface.samples(surface.WHOLE)[:, 300:]
        objects["resumed"] = objects["estimator"].update(rest).spectrum()
    assert old.get("wired calibration", surface.WIRED) == surface.WIRED
    for name in old.keys() & {"spectrum", "used spectrum", "resumed", "spectrum on edges"}:
        for part in ("frequencies", "power", "stderr", "covariance"):
            assert_close(getattr(old[name], part), getattr(new[name], part), 1e-7)
        assert repr(old[name]) == repr(new[name])
        assert old[name].holes() == new[name].holes()


@reads_numpy_2
@since_surveys
def test_pickled_surveys_and_waveforms_hold_what_they_did(release):
    old = unpickled(release)
    current = surface.contents(old)
    for name, before in promised("contents", release).items():
        np.testing.assert_allclose(current[name], before, rtol=1e-9, err_msg=name)
    assert all(repr(item) for item in old.values())
    assert surface.contents(pickle.loads(pickle.dumps(old))) == current
    old["survey"].plot().canvas.draw()


@pytest.mark.parametrize("form", ["file", pytest.param("pickle", marks=reads_numpy_2)])
@since_surveys
def test_stored_bursts_resume_and_a_calibration_keeps_its_errors(form, release):
    if form == "file":
        estimator = mc.Estimator.load(surface.STORED / f"checkpoint-release-{release}.npz")
        calibration = mc.Calibration.load(surface.STORED / f"calibration-release-{release}.json")
    else:
        estimator, calibration = map(
            unpickled(release).get, ["estimator of bursts", "measured calibration"]
        )
    assert vars(calibration) == vars(surface.MEASURED)
    y = surface.bursty()
    resumed = estimator.update(y[:, 2000:])
    assert_close(resumed.spectrum().power, mc.estimate(y, surface.WHOLE, zoom=4).power, 1e-9)
    # The floor stays visible only if the burst is still kept apart.
    whole = mc.estimate(y, surface.WHOLE, zoom=4, solver="adaptive")
    assert error_in_db(resumed.spectrum("adaptive").power, whole.power) < 0.5


@since_surveys
def test_written_columns_keep_their_places(release):
    current = surface.layouts()
    for name, before in promised("layouts", release).items():
        kept = current[name][: len(before)]
        assert kept == before if name.endswith("csv") else set(before) <= set(current[name]), name


@pytest.mark.subprocess
@reads_numpy_2
@each_release
def test_released_pickles_open_before_the_package_is_imported(release):
    path = surface.STORED / f"objects-{release}.pickle"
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
