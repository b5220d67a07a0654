"""Power spectra from multi-coset (periodic, nonuniform, sub-Nyquist) samples.

Start with `design_pattern`, and then `survey` or `estimate`.
"""

import sys as _sys

from . import _released, signals
from ._api.estimator import Estimator
from ._api.extraction import Waveform, extract
from ._api.one_shot import estimate
from ._api.recording import Recording, read
from ._api.scipy_style import psd, spectrogram
from ._api.spectrum import Spectrum
from ._api.stages import correlate, fractional_delay, measurement_matrix, nnls, sample
from ._api.surveying import Survey, survey
from ._calibration.calibrate import calibrate
from ._calibration.tone_plan import calibration_tones
from ._design.design import design_pattern, random_pattern
from ._design.lost_channel import drop_channel
from ._design.planner import Plan, plan
from ._frontend.filter_bank import FilterBank
from ._plots import plot_waterfall
from ._sampler.calibration import Calibration
from ._sampler.pattern import Pattern
from ._statistics.bounds import expected_stderr, required_samples
from ._statistics.fit import FitCheck
from ._support.runtime import simd_target
from ._support.warnings import (
    ConvergenceWarning,
    CrowdingWarning,
    MulticosetWarning,
    RankWarning,
    RecordingWarning,
)
from ._survey.emitters import Emitter, Transmission

__version__ = "0.3.0"

__all__ = [
    "Calibration",
    "ConvergenceWarning",
    "CrowdingWarning",
    "Emitter",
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
    "Survey",
    "Transmission",
    "Waveform",
    "calibrate",
    "calibration_tones",
    "correlate",
    "design_pattern",
    "drop_channel",
    "estimate",
    "expected_stderr",
    "extract",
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
    "survey",
]

# Pickles name a class by its module, and this is the one name that will never change.
for _name in __all__:
    if callable(_public := globals()[_name]):
        _public.__module__ = __name__
_released.register_old_names(_sys.modules[__name__])
