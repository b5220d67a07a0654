"""Planning channels for a scene, against closed forms and simulation."""

import re

import pytest

import multicoset as mc
from calibration import simulated_error

SCENE = {"occupancy": 0.1, "dynamic_range_db": 50}


@pytest.mark.parametrize("real", [False, True])
def test_the_planned_channels_meet_the_error_and_the_fewest_do_not(real):
    choice = mc.plan(32, 1, duration=2048, real=real, **SCENE)[0]
    assert choice.relative_error <= 0.1
    planned, fewest = (
        simulated_error(pattern, 2048, **SCENE, real=real, seed=0, records=40)
        for pattern in (choice.pattern, mc.design_pattern(32))
    )
    # The worst of some twenty rms values, each from 40 records, is about a quarter too high.
    assert planned < 0.125
    assert fewest > 0.3


def test_harder_scenes_need_more_channels():
    def channels(**changes):
        return mc.plan(32, 1, **{**SCENE, "duration": 4096, **changes})[0].pattern.channels

    assert channels(dynamic_range_db=10) < channels() < channels(occupancy=0.4)
    assert channels(duration=1e7) < channels() < channels(relative_error=0.03)


def test_an_easy_scene_needs_only_full_rank():
    plans = mc.plan(64, 1, occupancy=0, dynamic_range_db=0, duration=1e7)
    assert [(c.pattern.period, c.pattern.channels) for c in plans] == [(73, 9), (64, 9)]


def test_too_short_a_time_names_one_that_needs_every_sample():
    with pytest.raises(ValueError, match="every sample kept") as caught:
        mc.plan(8, 1, duration=100, relative_error=0.01, **SCENE)
    duration = float(re.search(r"duration=(\S+)", str(caught.value))[1])
    choice = mc.plan(8, 1, duration=duration, relative_error=0.01, **SCENE)[0]
    assert choice.pattern.channels == 8
    assert choice.relative_error == pytest.approx((duration - 32) ** -0.5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"duration": None}, "a scene needs"),
        ({"occupancy": 10}, "not a percentage"),
        ({"dynamic_range_db": 200}, "at most 70"),
        ({"relative_error": 0}, "must be positive"),
        ({"sparsity": 4}, "no floor"),
        ({"resolution": 1e-3}, "period of at most 4096"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(ValueError, match=message):
        mc.plan(**{"fs": 32, "resolution": 1, "duration": 1e4, **SCENE, **changes})


def test_the_command(command):
    line = "design --rate 32 --resolution 1 --occupancy 0.1 --dynamic-range 50"
    assert "the scene to" in command(f"{line} --duration 2048 -o p.json")[1]
    assert mc.Pattern.load("p.json") == mc.plan(32, 1, duration=2048, **SCENE)[0].pattern
    assert "--duration" in command(line)[2]
    assert "--occupancy does not go" in command("design --period 8 --occupancy 0")[2]
