"""Wiring faults and whole responses, on a board simulated with no use of the package's model."""

import itertools
import json
import pickle
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bring_up
import multicoset as mc
from bring_up import PATTERN, worst_quiet_db
from calibration import three_emitters
from faulty_board import Board
from multicoset import signals
from multicoset._calibration import wiring
from tests.cli.test_command import succeeds
from tests.common import assert_close

TONES = mc.calibration_tones(PATTERN)
BOARD, FOUND = bring_up.with_tones(0)
X = three_emitters(0).full_rate(64 * 4096, 0)
Y = BOARD.sample(X)
LANES = "--pattern p.json --rate 1"
TONE_FLAGS = " ".join(f"--tone={tone}" for tone in TONES)


def verdict_on(board, tones=TONES, **options):
    y = board.sample_tones(tones, 4096, 0, **options)
    return mc.calibrate(y, PATTERN, tone=tones).verdict


def miswired():
    board = Board.mismatched(PATTERN, 0)
    board.make_late(5)
    board.swap(3, 7)
    board.gains[9] *= -1
    return board


def exact(board, **more):
    grid = np.linspace(-0.5, 0.5, 65)
    bare = replace(board, gains=np.ones(len(board.gains)), offsets=0 * board.offsets)
    pattern = more.pop("pattern", PATTERN)
    skews, responses = board.offsets - pattern.offsets, bare.response(grid)
    return mc.Calibration(
        pattern, board.gains, skews=skews, images=board.images, responses=responses, **more
    )


def quiet_db(power):
    """Return the highest quiet subband of X's scene, from a spectrum of any zoom."""
    zoom, strong = len(power) // 64, three_emitters(0).subband_power(64) > 1.5
    quiet = ~(strong | np.roll(strong, 1) | np.roll(strong, -1))
    return 10 * np.log10(np.roll(power, zoom // 2).reshape(64, zoom).sum(axis=1)[quiet].max())


@pytest.mark.parametrize(
    "case",
    ["eight tones", "eight tones, one at a time", "eight tones, delays of any size", "blind"],
)
def test_the_worst_quiet_subband_is_within_one_and_a_half_decibels(case):
    trials = [(seed, *bring_up.CASES[case](seed)) for seed in range(20, 25)]
    assert np.median([worst_quiet_db(board, seed, found) for seed, board, found in trials]) < 1.5
    assert worst_quiet_db(trials[0][1], 20, None) > 35


def test_real_lanes_come_as_close_as_a_perfect_sampler():
    gaps = []
    for seed in range(5):
        board, found = bring_up.with_tones(seed, real=True)
        perfect = worst_quiet_db(Board.ideal(PATTERN), seed, None, real=True)
        gaps.append(worst_quiet_db(board, seed, found, real=True) - perfect)
    assert np.median(gaps) < 1
    assert found.images is None
    assert np.isrealobj(found.gains)


@pytest.mark.parametrize("method", ["tones", "real tones", "blind"])
def test_the_verdict_names_each_wiring_fault_and_no_other(method):
    board = miswired()
    verdict = {
        "tones": lambda: verdict_on(board),
        "real tones": lambda: verdict_on(
            board, mc.calibration_tones(PATTERN, real=True), real=True
        ),
        "blind": lambda: mc.calibrate(board.sample(X), PATTERN, blind=True).verdict,
    }[method]()
    assert [finding for finding in verdict.split("; ") if "lane" in finding] == [
        "lanes 3 and 7 are swapped",
        "lane 5 is one sample late",
        "lane 9 is inverted",
    ]


def test_late_means_that_the_data_arrive_later():
    y = Board.ideal(PATTERN).sample_tones(TONES, 4100, 0)
    y[0], y[4] = np.roll(y[0], 2), np.roll(y[4], -1)
    found = mc.calibrate(y[:, 2:-2], PATTERN, tone=TONES)
    assert "lane 0 is 2 samples late; lane 4 is one sample early" in found.verdict
    assert (found.skews[0], found.skews[4]) == (-128, 64)


def test_rotated_lanes_are_named_though_the_pattern_has_no_spare_equation():
    pattern = mc.Pattern(13, [0, 1, 3, 9])
    tones = mc.calibration_tones(pattern)
    y = np.roll(Board.ideal(pattern).sample_tones(tones, 4096, 0), 1, axis=0)
    assert "lane 1 carries the samples of lane 0" in mc.calibrate(y, pattern, tone=tones).verdict


FOUR_LANES = [
    mc.Pattern(13, [0, 1, 3, 9]),
    mc.Pattern(7, [0, 1, 2, 4]),
    mc.Pattern(8, [0, 1, 3, 7]),
]


def wiring_findings(pattern, pair, late):
    board, tones = Board.ideal(pattern), mc.calibration_tones(pattern)
    board.swap(*pair)
    board.make_late(late)
    verdict = mc.calibrate(board.sample_tones(tones, 512, 0), pattern, tone=tones).verdict
    return [finding for finding in verdict.split("; ") if "lane" in finding]


@pytest.mark.parametrize("pattern", FOUR_LANES, ids=lambda pattern: f"L={pattern.period}")
def test_any_swap_and_any_late_lane_are_blamed_and_no_others(pattern):
    for pair, late in itertools.product(itertools.combinations(range(4), 2), range(4)):
        assert wiring_findings(pattern, pair, late) == [
            "lanes {} and {} are swapped".format(*pair),
            f"lane {late} is one sample late",
        ]


@given(st.permutations(range(6)), st.lists(st.integers(-3, 3), min_size=6, max_size=6))
def test_delays_are_counted_from_those_of_most_lanes(order, late):
    pattern = mc.Pattern(31, [0, 1, 3, 8, 12, 18])
    skews = np.take(pattern.offsets, order) - pattern.offsets - 31.0 * np.array(late)
    found = wiring.describe_wiring(
        mc.Calibration(pattern, skews=wiring.with_fewest_delayed(pattern, skews))
    )
    assert sum(text.endswith(("late", "early")) for text in found) == 6 - max(map(late.count, late))


@pytest.mark.parametrize("options", [{"tone": TONES}, {"blind": True}, {"tone": TONES[0]}])
def test_a_dead_lane_is_named(options):
    y = Board.ideal(PATTERN).sample_tones(TONES, 2048, 0)
    y[2] = Board.ideal(PATTERN).sample_tones(TONES, 2048, 1, power=0)[2]
    with pytest.raises(ValueError, match="lane 2 is dead"):
        mc.calibrate(y, PATTERN, **options)


@pytest.mark.parametrize("seed", range(6))
def test_a_good_sampler_is_left_unchanged(seed):
    real = bool(seed % 2)
    tones = mc.calibration_tones(PATTERN, real=real)
    y = Board.ideal(PATTERN).sample_tones(tones, 2048, seed, real=real)
    assert mc.calibrate(y, PATTERN, tone=tones) == mc.Calibration(PATTERN)


def test_the_measured_response_is_the_boards():
    f = np.linspace(-0.47, 0.47, 50)
    instants = np.add(PATTERN.offsets, FOUND.skews)
    measured = np.array(FOUND.gains)[:, None] * FOUND._response(f)
    ratios = measured * np.exp(2j * np.pi * np.outer(instants, f)) / BOARD.response(f)
    assert np.abs(ratios / ratios.mean(axis=0) - 1).max() < 3e-3
    assert np.abs(FOUND.images - BOARD.images).max() < 1e-3


def test_tones_need_be_known_only_roughly():
    y = BOARD.sample_tones(np.multiply(TONES, 1 + 2e-4), 8192, 0)
    assert np.allclose(mc.calibrate(y, PATTERN, tone=TONES).skews, FOUND.skews, atol=0.01)


def test_tones_on_each_others_images_will_do_if_one_is_clear():
    tones = [*TONES[4:], *(-np.array(TONES[5:])), TONES[3]]
    found = mc.calibrate(BOARD.sample_tones(tones, 8192, 0), PATTERN, tone=tones)
    assert worst_quiet_db(BOARD, 0, found) < 3


@pytest.mark.parametrize(
    ("tones", "reason"),
    [
        ([*TONES[:4], TONES[0] + 40 / 64], "alias onto each other"),
        ([*TONES[:4], 20 / 64], "aliases onto DC"),
        ([*TONES[4:], *(-np.array(TONES[4:]))], "every tone's image"),
        (TONES[::7], "too few"),
        (np.linspace(-0.4513, 0.4422, 8), "too evenly spaced"),
        (TONES[-1], "One tone cannot"),
    ],
)
def test_unsuitable_tones_get_an_error_that_suggests_ones_that_work(tones, reason):
    with pytest.raises(ValueError, match=reason) as error:
        mc.calibrate(BOARD.sample_tones(np.ravel(tones), 2048, 0), PATTERN, tone=tones)
    assert json.loads(re.search(r"tone=(\[.*\])", str(error.value))[1]) == TONES


def test_what_the_tones_do_not_reach_is_reported():
    board = Board.mismatched(PATTERN, 0)
    assert "not determined, as that takes 4" in verdict_on(board, TONES[::7])
    assert "responses not determined outside" in verdict_on(board, TONES[4:])


@given(st.integers(2, 200), st.integers(4, 12), st.booleans(), st.sampled_from([1.0, 2e9]))
def test_suggested_tones_lie_in_the_band_and_alias_apart(period, count, real, fs):
    tones = np.array(mc.calibration_tones(mc.Pattern(period, [0]), fs, count, real=real)) / fs
    assert ((0 if real else -0.5) < tones).all()
    assert (tones < 0.5).all()
    aliases = np.sort(np.r_[0, tones, -tones] * period % 1)
    assert np.diff(np.r_[aliases, 1]).min() > 0.2 / (count + 1)


@pytest.mark.parametrize("zoom", [1, 8])
@pytest.mark.parametrize("solver", ["nnls", "ls", "ml", "adaptive", "l1", "cosamp", "iht"])
def test_every_solver_gives_a_perfect_samplers_spectrum(solver, zoom):
    options = {"solver": solver, "zoom": zoom} | (
        {"sparsity": 6} if solver in ("cosamp", "iht") else {}
    )
    ours = mc.estimate(Y, PATTERN, calibration=exact(BOARD), **options).power
    perfect = mc.estimate(mc.sample(X, PATTERN), PATTERN, **options).power
    assert np.linalg.norm(ours - perfect) < 0.03 * np.linalg.norm(perfect)
    assert solver not in ("ml", "adaptive") or quiet_db(ours) < quiet_db(perfect) + 0.7


@pytest.mark.parametrize("zoom", [1, 8])
def test_the_grid_of_edges_takes_the_calibration_too(zoom):
    options = {"solver": "ml", "zoom": zoom, "grid": "edges"}
    ours = mc.estimate(Y, PATTERN, calibration=exact(BOARD), **options).power
    perfect = mc.estimate(mc.sample(X, PATTERN), PATTERN, **options).power
    assert np.linalg.norm(ours - perfect) < 0.01 * np.linalg.norm(perfect)
    assert np.median(ours) == pytest.approx(np.median(perfect), rel=0.1)


@pytest.mark.parametrize("zoom", [1, 4])
@pytest.mark.parametrize("layout", ["rows", "interleaved", "single"])
def test_shifts_phases_and_images_are_undone_exactly(layout, zoom, target):
    pattern, rng = mc.Pattern(7, [0, 1, 3]), np.random.default_rng(0)
    clean = rng.standard_normal((3, 2400)).view(complex)
    gains, images, dc = np.exp([1j, 2j, 0.1 - 1j]), np.array([0.1, 0.2j, -0.05]), [1, 2j, 3]
    y = gains[:, None] * np.array(
        [np.roll(row, k) for row, k in zip(clean, (2, 0, -1), strict=True)]
    )
    y += images[:, None] * y.conj() + np.array(dc)[:, None]
    y = {"rows": y, "interleaved": np.asfortranarray(y), "single": np.asfortranarray(y, "c8")}[
        layout
    ]
    faults = mc.Calibration(pattern, gains, dc, [-14, 0, 7], images=images)
    ours = mc.estimate(y, pattern, calibration=faults, zoom=zoom).covariance
    assert_close(ours, mc.estimate(clean[:, 1:-2], pattern, zoom=zoom).covariance, 1e-5)


@pytest.mark.parametrize("zoom", [1, 8])
def test_streams_checkpoints_and_dask_agree_with_one_call(zoom, tmp_path):
    import dask.array as da

    whole = mc.estimate(Y, PATTERN, calibration=FOUND, zoom=zoom).power
    stream = mc.Estimator(PATTERN, calibration=FOUND, zoom=zoom)
    for chunk in np.split(Y, [3, 20, 1000], axis=1):
        stream.update(chunk)
        stream.save(tmp_path / "state.npz")
        stream = mc.Estimator.load(tmp_path / "state.npz")
    assert_close(stream.spectrum().power, whole, 1e-9)
    lazy = da.from_array(Y, chunks=(16, 700))
    assert_close(mc.estimate(lazy, PATTERN, calibration=FOUND, zoom=zoom).power, whole, 1e-9)


def tilted(board):
    """Add a tilt, which no real filter has, so that the two sides of the band differ."""
    tilts = np.linspace(-0.1, 0.1, 16)[:, None]

    class Tilted(Board):
        def response(self, frequencies):
            return super().response(frequencies) * np.exp((1 + 1j) * tilts * frequencies)

    return Tilted(**vars(board))


@pytest.mark.parametrize("board", [BOARD, tilted(BOARD)], ids=["poles", "tilted"])
def test_a_survey_finds_a_weak_burst_beside_strong_emitters(board, target):
    burst = signals.band(0.1, 1 / 64, 1000).full_rate(len(X), 1)
    burst[: 64 * 1000] = burst[64 * 1500 :] = 0
    found = mc.calibrate(board.sample_tones(TONES, 8192, 0), PATTERN, tone=TONES)
    survey = mc.survey(board.sample(X + burst), PATTERN, calibration=found)
    assert [emitter.kind for emitter in survey.emitters] == ["steady", "steady", "bursts", "steady"]
    (only,) = survey.transmissions
    assert np.allclose([only.start / 64, only.stop / 64], [1000, 1500], atol=32)


@pytest.mark.parametrize("zoom", [5, 16])
def test_an_extracted_waveform_keeps_its_timing(zoom):
    link = signals.band(0.1, 0.008, 1000).full_rate(len(X), 1)
    options = {"band": (0.095, 0.105), "zoom": zoom}
    ours = mc.extract(BOARD.sample(X + link), PATTERN, calibration=exact(BOARD), **options)[0]
    perfect = mc.extract(mc.sample(X + link, PATTERN), PATTERN, **options)[0]
    assert len(ours) == len(perfect)
    assert np.linalg.norm((ours - perfect)[20:-20]) < 0.1 * np.linalg.norm(perfect)


def test_the_simulator_makes_the_same_faults():
    pattern = mc.Pattern(8, [0, 1, 2, 4])
    board, scene = Board.on_its_first_day(pattern, 0), signals.band(0.2, 0.3)
    faults = exact(board, pattern=pattern)
    shared = np.sqrt(
        np.mean(np.abs(board.response(np.fft.fftfreq(4096)) / board.gains[:, None]) ** 2, 0)
    )
    expected = board.sample(np.fft.ifft(np.fft.fft(scene.full_rate(4096, 0)) / shared))
    assert_close(scene.sample(pattern, 512, 0, faults=faults), expected, 1e-5)


def test_only_new_faults_need_the_new_format(tmp_path):
    for faults, version in ((FOUND, 2), (mc.Calibration(PATTERN, skews=[0.5] * 16), 1)):
        faults.save(path := tmp_path / "c.json")
        assert json.loads(path.read_text())["version"] == version
        assert mc.Calibration.load(path) == faults == pickle.loads(pickle.dumps(faults))
        assert (
            mc.Estimator(PATTERN, calibration=faults).__getstate__()["header"]["version"] == version
        )
    spectrum = pickle.loads(pickle.dumps(mc.estimate(Y, PATTERN, calibration=FOUND)))
    assert spectrum.check_fit()


def test_a_calibration_follows_a_dropped_lane():
    spectrum = mc.estimate(Y[1:], PATTERN.without(0), solver="ml", calibration=FOUND.without(0))
    assert quiet_db(spectrum.power) < 2


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ({"images": [-30] * 16}, "not in decibels"),
        ({"responses": np.full((16, 5), 0.5)}, "must be relative"),
        ({"responses": np.ones(16)}, "must have a row"),
        ({"responses": np.full((16, 5), np.nan)}, "finite"),
        ({"images": [0.01] * 16}, "for complex samples"),
        ({"gains": [1j] * 16}, "for complex samples"),
        ({"responses": np.full((16, 2), 1j)}, "for complex samples"),
    ],
)
def test_faults_that_cannot_apply_are_refused(faults, message):
    with pytest.raises(ValueError, match=message):
        mc.estimate(Y.real, PATTERN, calibration=mc.Calibration(PATTERN, **faults))


def test_from_the_first_capture_to_a_clean_spectrum(command):
    board = miswired()
    PATTERN.save("p.json")
    np.save("lanes.npy", board.sample(X))
    assert TONE_FLAGS in succeeds(command("design --pattern p.json --tones 1"))
    for job in ("estimate", "survey", "extract --band 0.1:0.11 -o z.sigmf-meta"):
        name, *rest = job.split()
        assert "multicoset calibrate" in command(f"{name} lanes.npy {LANES}", *rest)[2]
    for i, tone in enumerate(TONES):
        np.save(f"{i}.npy", board.sample_tones([tone], 4096 + i, i))
    files = " ".join(f"{i}.npy" for i in range(8))
    shown = succeeds(command(f"calibrate {files} {LANES} {TONE_FLAGS} -o c.json --plot c.png"))
    assert "lane 5 is one sample late" in " ".join(shown.split())
    assert Path("c.png").stat().st_size
    for job in ("survey", "extract --band 0.1:0.11 -o z.sigmf-meta"):
        name, *rest = job.split()
        assert "not fit" not in command(f"{name} lanes.npy {LANES} --calibration c.json", *rest)[2]


def test_a_pattern_that_cannot_check_its_wiring_says_so(command):
    np.save("y.npy", signals.white().sample(mc.Pattern(13, [0, 1, 3, 9]), 1000, 0))
    assert "no spare equation" in command("survey y.npy --rate 1 --period 13 --offsets 0,1,3,9")[1]
    assert "no spare" not in command("survey y.npy --rate 1 --period 7 --offsets 0,1,2,4")[1]
