from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

def supported_targets() -> list[str]: ...
def active_target() -> str: ...
def select_target(name: str, /) -> None: ...
def dense_nnls(
    a: NDArray[Any], b: NDArray[Any], max_iterations: int, /
) -> tuple[NDArray[Any], float, bool, bool]:
    """Return x, the residual norm, whether the input was finite, and whether it converged."""

def occupancy(spectra: NDArray[Any], negligible: NDArray[Any], resolution: int, /) -> int:
    """Return the most subbands that any spectrum fills (see nnls/occupancy.hpp)."""

def likelihood_variances(
    steering: Steering,
    readout: tuple[NDArray[Any], NDArray[Any]],
    x: NDArray[Any],
    covariances: NDArray[Any],
    stretches: tuple[NDArray[Any], NDArray[Any], NDArray[Any]] | None,
    workers: int,
    /,
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the variances, and which were left out (see statistics/likelihood_errors.hpp)."""

def least_squares_variances(
    steering: Steering,
    covariances: NDArray[Any],
    influence: NDArray[Any],
    shift: float,
    workers: int,
    /,
) -> NDArray[Any]: ...
def least_squares_variance_terms(
    offsets: NDArray[Any], period: int, is_real: bool, covariances: NDArray[Any], workers: int, /
) -> NDArray[Any]: ...
def deviations_by_lag(
    offsets: NDArray[Any],
    period: int,
    is_real: bool,
    covariances: NDArray[Any],
    stretches: tuple[NDArray[Any], NDArray[Any], NDArray[Any]],
    /,
) -> NDArray[Any]: ...
def noise_floors(
    power: NDArray[Any], errors: NDArray[Any], snapshots: float, copies: int, /
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return each row's level, and that level's standard error."""

def frame_signatures(
    y: NDArray[Any],
    rows: Sequence[int] | None,
    zero: float,
    scale: float,
    length: int,
    hop: int,
    workers: int,
    wiring: tuple[Any, ...] | None = None,
) -> tuple[NDArray[Any], bool]:
    """Return them packed (see states/signature.hpp), and whether float64 had the range."""

def sort_frames(
    frames: NDArray[Any], states: NDArray[Any], workers: int, /
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return each frame's label, and each label's mean. Labels beyond the states' are new."""

def are_inliers(frames: NDArray[Any], states: NDArray[Any], /) -> bool: ...
def whitened_power(pair: NDArray[Any], /) -> float:
    """Return the mean power of one covariance, once whitened by a second."""

def merge_states(states: NDArray[Any], frames: NDArray[Any], /) -> NDArray[Any]:
    """Return labels that merge states that are alike, and then any beyond the most allowed."""

def ideal_delay(
    block: tuple[Any, ...],
    dc_offsets: Sequence[complex] | None,
    wiring: tuple[Any, ...] | None,
    delays: NDArray[Any],
    weights: NDArray[Any],
    from_zero: bool,
    workers: int,
    /,
) -> NDArray[Any]: ...
def integer_levels(
    y: NDArray[Any], rows: Sequence[int] | None, low: int, high: int, /
) -> tuple[int, int, int, int]:
    """Return the least and the greatest integer, and how many are at `low` and at `high`."""

def solve_adaptive(
    steering: Steering,
    covariances: NDArray[Any],
    snapshots: NDArray[Any],
    grid: tuple[Any, ...],
    max_steps: int,
    workers: int,
    /,
) -> tuple[NDArray[Any], bool]:
    """Return the findings (see adaptive/adaptive.hpp), and whether all converged."""

def search_pattern(
    period: int,
    start: Sequence[int],
    *,
    longest_lag: int,
    least: int,
    most: int,
    spacing: int,
    moves: int,
    seed: int,
) -> tuple[list[int], int]:
    """Return the best offsets found and their cost (see patterns/search.hpp)."""

class FilterBank:
    def __init__(self, taps: NDArray[Any], stride: int, /) -> None: ...
    def delay(self, y: NDArray[Any], workers: int, /) -> NDArray[Any]: ...
    def covariances(
        self,
        y: NDArray[Any],
        edges: Sequence[int],
        rows: Sequence[int] | None,
        dc_offsets: Sequence[complex] | None,
        workers: int,
        zero: float = 0.0,
        scale: float = 1.0,
        owners: tuple[NDArray[Any], int] | None = None,
        wiring: tuple[Any, ...] | None = None,
    ) -> tuple[NDArray[Any], bool]:
        """Return the sums, (..., segments, q, q), and whether float64 had the range for them."""

class ZoomBank:
    def __init__(
        self,
        delays: NDArray[Any],
        weights: NDArray[Any],
        zoom: int,
        span: int,
        stride: int,
        phases: int,
        half_step: bool,
        /,
    ) -> None: ...
    def covariances(
        self,
        y: NDArray[Any],
        edges: Sequence[int],
        rows: Sequence[int] | None,
        dc_offsets: Sequence[complex] | None,
        workers: int,
        zero: float = 0.0,
        scale: float = 1.0,
        owners: tuple[NDArray[Any], int] | None = None,
        wiring: tuple[Any, ...] | None = None,
    ) -> tuple[NDArray[Any], bool]:
        """As `FilterBank.covariances`, with sums for each bin."""

class BandFilter:
    def __init__(
        self,
        response: NDArray[Any],
        first_line: int,
        is_real: bool,
        inputs: int,
        outputs: int,
        units: int,
        margin: int,
        /,
    ) -> None: ...
    def apply(
        self, y: NDArray[Any], spans: Sequence[tuple[int, int]], out: NDArray[Any], workers: int
    ) -> None:
        """Write these spans of the results to `out` (see spectral/band_filter.hpp)."""

class GramMatrix:
    @staticmethod
    def dense(entries: NDArray[Any], max_rank: int, /) -> GramMatrix: ...
    @staticmethod
    def circulant(column: NDArray[Any], folded: bool, max_rank: int, /) -> GramMatrix: ...
    def nnls(
        self,
        right_sides: NDArray[Any],
        start: NDArray[Any] | None,
        workers: int,
        max_iterations: int | None = None,
        /,
    ) -> tuple[NDArray[Any], bool]:
        """Return the solutions, and whether all converged."""

class Steering:
    def __init__(
        self,
        vectors: NDArray[Any],
        is_real: bool,
        multiplicity: NDArray[Any],
        rank: int,
        doubt: float,
        /,
    ) -> None: ...
    def maximise_likelihood(
        self, covariances: NDArray[Any], snapshots: float, max_steps: int, workers: int, /
    ) -> tuple[NDArray[Any], bool]:
        """Return the unknowns for covariances (count, q, q), and whether all converged."""

    def evaluate_likelihood(
        self, covariance: NDArray[Any], x: NDArray[Any], /
    ) -> tuple[float, NDArray[Any], NDArray[Any], float, float]:
        """Return the cost, gradient, Fisher matrix, misfit and floor (see likelihood.hpp)."""

RESAMPLING_REACH: int

def resample(
    samples: NDArray[Any], start: float, step: float, count: int, workers: int, /
) -> NDArray[Any]:
    """Return values between the samples (see spectral/resample.hpp)."""

class TileFrames:
    """Solved frames; see tiles/frames.hpp. They can be made from another solver's powers."""

    def __init__(
        self, power: NDArray[Any], folded: NDArray[Any], looks: NDArray[Any], /
    ) -> None: ...
    def set_times(self, edges: NDArray[Any], first_windows: NDArray[Any], /) -> None: ...
    def picture(self) -> NDArray[Any]:
        """Return the powers, with shape (frames, nodes)."""

    def silence(self) -> float:
        """Return the snapshots of digital silence."""

class Tiles:
    """See tiles/solver.hpp. A block is a `Block`, and None says that its samples lack the range."""

    margin: int
    block_frames: int
    unit: float
    def __init__(
        self,
        steering: Steering,
        bank: ZoomBank,
        offsets: Sequence[float],
        period: int,
        bands: NDArray[Any],
        grid: tuple[Any, ...],
        is_real: bool,
        windows: int,
        worth: float,
        dc_offsets: Sequence[complex] | None,
        wiring: tuple[Any, ...] | None,
        columns: NDArray[Any] | None,
        shown: tuple[int, int],
        unit: float,
        /,
    ) -> None: ...
    def solve(
        self, block: tuple[Any, ...], frames: NDArray[Any], edges: Sequence[int], workers: int, /
    ) -> TileFrames | None: ...
    def is_crowded(self, block: tuple[Any, ...], frames: NDArray[Any], /) -> bool: ...
    def covariances(self) -> NDArray[Any]:
        """Return each bin's sum of y·yᴴ over all windows so far."""

    def add_band(
        self, places: NDArray[Any], gains: NDArray[Any], vectors: NDArray[Any], size: int, /
    ) -> None:
        """See Beam in tiles/synthesiser.hpp."""

    def extract(
        self,
        block: tuple[Any, ...],
        frames: NDArray[Any],
        edges: Sequence[int],
        overhangs: tuple[bool, bool],
        workers: int,
        /,
    ) -> tuple[list[NDArray[Any]], NDArray[Any], NDArray[Any]] | None:
        """Return each band's sum of beams and its BandLevels, and each frame's noise floor."""

def log_determinant(
    bank: ZoomBank,
    block: tuple[Any, ...],
    frames: NDArray[Any],
    frames_per_run: int,
    dc_offsets: Sequence[complex] | None,
    wiring: tuple[Any, ...] | None,
    workers: int,
    /,
) -> float | None:
    """See tiles/sparsity.hpp."""

def tile_floor(row: NDArray[Any], is_real: bool, /) -> NDArray[Any]:
    """See tiles/floor.hpp."""

class History:
    """See tiles/history.hpp."""

    def __init__(self, nodes: int, most_rows: int, folding: float, /) -> None: ...
    def add(self, frames: TileFrames, workers: int, /) -> None: ...
    def rows(self, scale: float, /) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
        """Return each row's start, stop and time seen, its powers, and which are guesses."""

    def totals(self) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any], NDArray[Any]]: ...

class Detector:
    """See transmissions/detector.hpp. A page is its start, its stop and its transmissions."""

    def __init__(
        self,
        nodes: int,
        lowest: int,
        zoom: int,
        stride: int,
        is_real: bool,
        false_alarm: float,
        most_frames: int,
        /,
    ) -> None: ...
    def add(
        self, frames: TileFrames, workers: int, /
    ) -> list[tuple[float, float, NDArray[Any]]]: ...
    def peek(self, workers: int, /) -> list[tuple[float, float, NDArray[Any]]]: ...
