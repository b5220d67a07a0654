"""A survey as a web page. Bokeh lays it out with no data, and `page.js` fills it in."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import resources
from typing import Any, NamedTuple

import numpy as np

from .._support import storage
from .._support.runtime import require
from .canvas import DENSITY_LABEL
from .sheets import PageContents

_HINT = (
    "Drag a box or scroll to zoom, and scroll over an axis to zoom it alone. Choose a row to see "
    "its signal. A pixel shows the peak of what it covers. Grey is too crowded to measure, and "
    "hatched time was skipped."
)
# A value has an SI prefix that suits its axis, and the digits to show a `step`.
_IN_UNITS = """
const most = Math.max(Math.abs(range.start), Math.abs(range.end)) / 2 || 1
const group = Math.min(4, Math.max(-3, Math.floor(Math.log10(most) / 3))), scale = 1000 ** group
const decimals = Math.min(12, Math.max(0, Math.ceil(-Math.log10(step / scale) - 1e-3)))
return `${(value / scale).toFixed(decimals)} ${"nµm kMGT"[group + 3].trim()}${unit}`
"""
_TICK = "const value = tick, step = Math.abs(ticks[1] - ticks[0]) || 1" + _IN_UNITS
_HOVERED = "const step = Math.abs(range.end - range.start) / 1000" + _IN_UNITS
_TEMPLATE = """
{% block preamble %}<link rel="icon" href="data:,">{% endblock %}
"""
_COLUMN_WIDTHS = (40, 130, 90, 150, 70, 60, 200, 560)
_BOX_FIELDS = ("low", "high", "start", "stop")


class Heading(NamedTuple):
    """What is known of a page before its survey is."""

    title: str | None
    columns: Sequence[str]  # of the table
    level_offset: float | None


def require_bokeh() -> Any:
    return require("bokeh.models", "html", "the web page")


def save_page(path: storage.PathLike, heading: Heading, contents: PageContents) -> None:
    text = page_html(heading, contents)
    with storage.atomic_write(path) as stream:
        stream.write(text.encode())


def page_html(heading: Heading, contents: PageContents | None) -> str:
    """Without `contents`, the page keeps asking its server for them."""
    models = require_bokeh()
    from bokeh.document import Document
    from bokeh.embed import file_html
    from bokeh.events import DocumentReady
    from bokeh.resources import INLINE

    title = "".join(c if c.isprintable() else "?" for c in heading.title or "Survey")
    unit = "dB/Hz" if heading.level_offset is None else "dBm/Hz"
    parts = _waterfall(models, unit)
    parts |= _spectrum(models, unit, parts["waterfall"].x_range) | _table(models, heading.columns)
    parts["note"] = _text(models, "Waiting for the first samples")
    layout = models.Column(
        _text(models, title, {"font-size": "18px", "font-weight": "bold"}),
        *(parts[name] for name in ("note", "spectrum", "waterfall")),
        _text(models, _HINT, {"color": "#666"}),
        parts["table"],
        sizing_mode="stretch_width",
        styles={"padding": "0 12px"},
    )
    given = {"stored": contents and contents.as_json(), "offset": heading.level_offset or 0}
    script = resources.files(__package__).joinpath("page.js").read_text("utf-8")
    document = Document()
    document.add_root(layout)
    document.js_on_event(
        DocumentReady, models.CustomJS(args=parts | given, code=script, module=True)
    )
    return file_html(document, INLINE, title, template=_TEMPLATE)


def _text(models: Any, text: str, styles: dict[str, str] | None = None) -> Any:
    return models.Div(text=text, render_as_text=True, disable_math=True, styles=styles or {})


def _source(models: Any, name: str, *fields: str) -> Any:
    return models.ColumnDataSource({field: [] for field in fields}, name=name)


def _axis(extent: Any, unit: str) -> dict[str, Any]:
    return {"range": extent, "unit": unit}


def _hover(models: Any, plot: Any, glyph: Any, tips: dict[str, str], mode: str) -> None:
    """Show the frequency under the pointer, and more."""
    formatters = {
        "$x": models.CustomJSHover(args=_axis(plot.x_range, "Hz"), code=_HOVERED),
        "$y": models.CustomJSHover(args=_axis(plot.y_range, "s"), code=_HOVERED),
    }
    shown = {"tooltips": [("frequency", "$x{custom}"), *tips.items()], "formatters": formatters}
    plot.add_tools(models.HoverTool(renderers=[glyph], mode=mode, visible=False, **shown))


def _figure(models: Any, name: str, x_range: Any, height: int, dimensions: str) -> Any:
    from bokeh.plotting import figure

    wheel = models.WheelZoomTool(dimensions=dimensions, maintain_focus=False)
    box = models.BoxZoomTool(dimensions=dimensions)
    options: dict[str, Any] = {
        "x_range": x_range,
        "y_range": models.Range1d(),
        "tools": [box, models.PanTool(dimensions=dimensions), wheel, "reset", "save"],
        "active_drag": box,
        "active_scroll": wheel,
        "toolbar_location": "above",
        "min_border_left": 90,
        "min_border_right": 90,
    }
    plot = figure(name=name, height=height, sizing_mode="stretch_width", **options)
    plot.toolbar.logo = None
    plot.xaxis.formatter = models.CustomJSTickFormatter(args=_axis(x_range, "Hz"), code=_TICK)
    return plot


def _spectrum(models: Any, unit: str, x_range: Any) -> dict[str, Any]:
    plot = _figure(models, "spectrum", x_range, 250, "width")
    plot.yaxis.axis_label = DENSITY_LABEL.replace("dB/Hz", unit)
    curves = _source(models, "curves", "frequency", "mean", "maxHold")
    bands = _source(models, "bands", "low", "high")
    plot.vstrip("low", "high", source=bands, color="#9467bd", fill_alpha=0.12, line_alpha=0.12)
    held = plot.line(
        "frequency", "maxHold", source=curves, color="#d62728", legend_label="max hold"
    )
    plot.line("frequency", "mean", source=curves, color="#1f77b4", legend_label="mean")
    plot.legend.update(orientation="horizontal", padding=2, margin=2, background_fill_alpha=0.6)
    tips = {"mean": f"@mean{{0.0}} {unit}", "max hold": f"@maxHold{{0.0}} {unit}"}
    _hover(models, plot, held, tips, "vline")
    return {"spectrum": plot, "curves": curves, "bands": bands}


def _waterfall(models: Any, unit: str) -> dict[str, Any]:
    plot = _figure(models, "waterfall", models.Range1d(), 430, "both")
    plot.yaxis.formatter = models.CustomJSTickFormatter(args=_axis(plot.y_range, "s"), code=_TICK)
    plot.yaxis.axis_label, plot.grid.visible = "Time", False
    plot.background_fill_color = "#222"
    blank = np.full((1, 1), np.nan, np.float32)
    place = {"x": [0], "y": [0], "dw": [1], "dh": [1]}
    image = models.ColumnDataSource({"level": [blank], "guess": [blank], **place}, name="image")
    colours = models.LinearColorMapper(palette="Viridis256", low=0, high=1, nan_color="#0000")
    grey = models.LinearColorMapper(palette=["#737373d9"], low=0, high=1, nan_color="#0000")
    levels = plot.image("level", *place, source=image, color_mapper=colours)
    plot.image("guess", *place, source=image, color_mapper=grey)
    plot.add_layout(models.ColorBar(color_mapper=colours, title=unit, width=12, padding=4), "right")
    gaps = _source(models, "gaps", "start", "stop")
    plot.hstrip("start", "stop", source=gaps, color="#222", hatch_pattern="/", hatch_color="#888")
    boxes = _source(models, "boxes", *_BOX_FIELDS, "colour")
    plot.quad(*_BOX_FIELDS, source=boxes, fill_color=None, line_color="colour")
    numbers = _source(models, "numbers", "x", "y", "text")
    style = {"text_color": "white", "text_font_size": "11px", "text_baseline": "top"}
    plot.text("x", "y", "text", source=numbers, x_offset=4, y_offset=1, **style)
    _hover(models, plot, levels, {"time": "$y{custom}", "level": f"@level{{0.0}} {unit}"}, "mouse")
    sources = {"image": image, "gaps": gaps, "boxes": boxes, "numbers": numbers}
    return {"waterfall": plot, "colours": colours} | sources


def _table(models: Any, headings: Sequence[str]) -> dict[str, Any]:
    columns = [
        models.TableColumn(field=heading, title=heading, width=width)
        for heading, width in zip(headings, _COLUMN_WIDTHS, strict=True)
    ]
    table = models.DataTable(
        source=_source(models, "rows", *headings),
        columns=columns,
        index_position=None,
        sortable=False,
        reorderable=False,
        height=280,
        sizing_mode="stretch_width",
    )
    return {"table": table}
