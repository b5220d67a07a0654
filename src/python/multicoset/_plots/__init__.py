"""Pictures, drawn from arrays and plain records."""

from .calibration import plot_calibration
from .canvas import check_picture_path, pyplot, save_figure
from .page import Heading, page_html, require_bokeh, save_page
from .pattern import plot_pattern
from .sheets import PageContents, Sheet
from .spectrum import Trace, plot_spectrum
from .survey import SurveyPicture, plot_surveys
from .waterfall import plot_waterfall

__all__ = [
    "Heading",
    "PageContents",
    "Sheet",
    "SurveyPicture",
    "Trace",
    "check_picture_path",
    "page_html",
    "plot_calibration",
    "plot_pattern",
    "plot_spectrum",
    "plot_surveys",
    "plot_waterfall",
    "pyplot",
    "require_bokeh",
    "save_figure",
    "save_page",
]
