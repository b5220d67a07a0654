"""A survey and an extraction of bands at their real sizes."""

import cProfile
import pstats
from functools import cache, partial
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import scipy.signal
from distributed import Client, LocalCluster, wait

import multicoset as mc
import peers
import wide_bands
from multicoset._extraction.extractor import Extractor
from multicoset._extraction.output import BandOutput
from multicoset._frontend.options import Options
from multicoset._sampler.blocks import Block
from multicoset._tiles.solver import TileSolver
from multicoset._tiles.stream import TileStream
from wide_bands import PATTERN

BANDS = {
    "land_mobile": wide_bands.land_mobile,
    "land_mobile, 8 of 40": partial(
        wide_bands.land_mobile, pattern=mc.design_pattern(40, channels=8)
    ),
    "uhf": wide_bands.uhf,
    "ism": wide_bands.ism,
}


@cache
def band_of(name):
    return BANDS[name](0)


def survey(band, workers=1):
    return mc.survey(band.y, band.pattern, band.fs, workers=workers)


@pytest.mark.parametrize("name", BANDS)
def test_a_survey(name, race, report):
    band = band_of(name)
    size = len(survey(band).spectrum.power)
    # A spectrogram's time does not depend on the values, so the channels' samples stand in.
    x = np.resize(band.y, band.y.shape[1] * band.pattern.period // 4)
    full_rate = partial(scipy.signal.spectrogram, x, 1, "hann", size, size // 2, None, False, False)
    plain = partial(mc.estimate, band.y, band.pattern, workers=1)
    time, ratios = race(partial(survey, band), plain, partial(survey, band, 2), full_rate, rounds=5)
    report("survey: time over the plain estimate's", name, 1 / ratios[0])
    report("survey: speed on two threads over one", name, 1 / ratios[1])
    report("survey: speed over scipy.signal.spectrogram of every sample", name, 4 * ratios[2])
    report("survey: samples a second", name, band.y.size / time / 1e6, " M")


@pytest.mark.parametrize("name", ["land_mobile", "uhf", "ism"])
def test_the_stages_shares(name, report):
    survey(band := band_of(name))
    with cProfile.Profile() as profile:
        survey(band)
    times = {
        (Path(file).stem, function): entry[3]
        for (file, _, function), entry in pstats.Stats(profile).stats.items()
    }
    stages = {
        "zoom": times["zoom_choice", "best_solver_for"],
        "tiles": times["solver", "solve"],
        "history and detector": times["observer", "take"] + times["observer", "unannounced"],
        "table": times["findings", "findings_of"],
    }
    for stage, time in stages.items():
        report(
            f"survey, {name}: share of the time",
            stage,
            100 * time / times["surveying", "survey"],
            "%",
        )


def test_extraction(race, report):
    band = band_of("land_mobile")
    options, talker = Options(PATTERN, band.fs), band.transmitters[30]

    def every_one():
        edges = (np.array(one.band) + [-4e3, 4e3] for one in band.transmitters)  # noqa: RUF005
        outputs = [BandOutput(options, one, None) for one in edges]
        list(
            Extractor(options, outputs, None, False, band.y.shape[1], 1).waveforms([Block(band.y)])
        )

    one = partial(mc.extract, band.y, PATTERN, band.fs, band=talker.band, workers=1)
    plain = partial(mc.estimate, band.y, PATTERN, workers=1)
    _, (plain, every, whole) = race(one, plain, every_one, partial(survey, band), rounds=5)
    report("extract, land_mobile", "one talker over the plain estimate", 1 / plain)
    report("extract, land_mobile", "all over the survey", every / whole)


def test_the_solvers_share_of_sgemms_rate(race, report):
    band, zoom, q = band_of("land_mobile"), 512, PATTERN.channels

    def solve():
        list(TileStream(TileSolver(Options(PATTERN), zoom, False)).solved([Block(band.y), 0], 1))

    # For each window of each bin: half a covariance, half a whitening, and about four beams.
    multiply_adds = 2 * band.y.shape[1] * 4 * (q * q + 4 * q)
    product, its_count = peers.matrix_product(multiply_adds)
    _, (theirs, whole) = race(solve, product, partial(survey, band), rounds=5)
    report("tiles, land_mobile: share of", "sgemm's rate", theirs * multiply_adds / its_count)
    report("tiles, land_mobile: share of", "the survey's time", 1 / whole)


def test_ten_times_the_length(race, report):
    short, long = (wide_bands.land_mobile(0, seconds) for seconds in (3, 30))
    jobs = partial(survey, long), partial(survey, short), partial(survey, long, 2)
    _, (shorter, threaded) = race(*jobs, rounds=3)
    report("survey, ten times as much: time", "length", 1 / shorter)
    report("survey: speed on two threads over one", "land_mobile, 30 s", 1 / threaded)


def test_ten_times_the_transmitters(race, report):
    jobs = (partial(survey, wide_bands.land_mobile(0, scale=scale)) for scale in (2, 20))
    report("survey, ten times as much: time", "transmitters", race(*jobs, rounds=3)[1][0])


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_two_workers_of_a_cluster(race, report, tmp_path):
    band, jobs = wide_bands.land_mobile(0, 25.6), []
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "local_directory": tmp_path,
        "threads_per_worker": 1,
    }

    def on(client, y):
        with client.as_current():
            mc.survey(y, PATTERN, band.fs)

    with LocalCluster(n_workers=1, **options) as one, LocalCluster(n_workers=2, **options) as two:
        clients = [Client(cluster, set_as_default=False) for cluster in (one, two)]
        for client in clients:
            with client.as_current():
                parts = np.array_split(band.y, 16, axis=1)
                wait(held := client.scatter(parts))
                pairs = zip(held, parts, strict=True)
                y = da.hstack([da.from_delayed(one, part.shape, part.dtype) for one, part in pairs])
            jobs.append(partial(on, client, y))
        report(
            "survey on a cluster", "speed of two workers over one", 1 / race(*jobs, rounds=3)[1][0]
        )
        for client in clients:
            client.close()
