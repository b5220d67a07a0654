"""Power spectra from multi-coset (periodic, nonuniform, sub-Nyquist) samples.

Start with `design_pattern` and `estimate`.
"""

from . import signals
from ._calibrate import calibrate
from ._calibration import Calibration
from ._estimation.bounds import expected_stderr, required_samples
from ._estimation.estimator import Estimator
from ._estimation.fit import FitCheck
from ._estimation.one_shot import estimate
from ._estimation.scipy_style import psd, spectrogram
from ._estimation.spectrum import Spectrum
from ._files.reading import read
from ._files.recording import Recording
from ._filter_bank import FilterBank
from ._lost_channel import drop_channel
from ._patterns.design import design_pattern, random_pattern
from ._patterns.pattern import Pattern
from ._patterns.planner import Plan, plan
from ._plots import plot_waterfall
from ._runtime import simd_target
from ._stages import correlate, fractional_delay, measurement_matrix, nnls, sample
from ._warnings import ConvergenceWarning, MulticosetWarning, RankWarning, RecordingWarning

__version__ = "0.1.0"

__all__ = [
    "Calibration",
    "ConvergenceWarning",
    "Estimator",
    "FilterBank",
    "FitCheck",
    "MulticosetWarning",
    "Pattern",
    "Plan",
    "RankWarning",
    "Recording",
    "RecordingWarning",
    "Spectrum",
    "calibrate",
    "correlate",
    "design_pattern",
    "drop_channel",
    "estimate",
    "expected_stderr",
    "fractional_delay",
    "measurement_matrix",
    "nnls",
    "plan",
    "plot_waterfall",
    "psd",
    "random_pattern",
    "read",
    "required_samples",
    "sample",
    "signals",
    "simd_target",
    "spectrogram",
]
