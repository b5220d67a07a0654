"""Pictures, drawn from arrays and plain records."""

from .calibration import plot_calibration
from .canvas import check_picture_path, pyplot, save_figure
from .pattern import plot_pattern
from .spectrum import Trace, plot_spectrum
from .survey import SurveyPicture, plot_surveys
from .waterfall import plot_waterfall

__all__ = [
    "SurveyPicture",
    "Trace",
    "check_picture_path",
    "plot_calibration",
    "plot_pattern",
    "plot_spectrum",
    "plot_surveys",
    "plot_waterfall",
    "pyplot",
    "save_figure",
]
