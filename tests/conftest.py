import os

# The suite's matrices are small, and it may run in several processes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"

import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import multicoset as mc
from multicoset import _core
from multicoset._cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("MULTICOSET_EXAMPLES", "40")),
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")

RECORDINGS = Path(
    os.environ.get("MULTICOSET_RECORDINGS", Path(__file__).parents[2] / "shared" / "recordings")
)


@pytest.fixture(params=_core.supported_targets())
def target(request):
    """Run a test on each instruction set that this machine has."""
    before = mc.simd_target()
    _core.select_target(request.param)
    yield request.param
    _core.select_target(before)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def recordings():
    if not RECORDINGS.is_dir():
        pytest.skip("the folder of public recordings is absent; set MULTICOSET_RECORDINGS")
    return RECORDINGS


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run the command in a scratch folder, and return its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        try:
            status = main([*line.split(), *map(str, more)])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
