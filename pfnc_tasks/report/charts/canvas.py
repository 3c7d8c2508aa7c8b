"""What every chart shares: the figure, the colours, the time axis and the treatment of users' text."""

import io
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import dates, font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from PIL import Image

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.core.zones import zone_named
from pfnc_tasks.errors import ConfigError
from pfnc_tasks.report.charts.labels import legible

STATUS_COLOURS = {
    "observed": Reason.NONE.colour,
    "imputed": Reason.GAP.colour,
    "corrected": "#d1342f",
    "missing": "#4a4f57",
}
DOUBTED_COLOUR = "#f2d43d"
INK, GREY = "#24364b", "#9aa3ad"
PAGE_INCHES = 7.5
"""A width at which small type can still be read in the Prefect UI's narrow column."""
FORMATS = (".png", ".svg", ".pdf")

_DPI = 150
_FONT = "DejaVu Sans"  # comes with matplotlib
_OTHER_SCRIPTS = ("Noto Sans", "Source Han Sans", "WenQuanYi", "PingFang", "Microsoft YaHei", "Malgun", "Arial Unicode")


def new_figure(width: float, height: float) -> Figure:
    """On opaque white, so that it reads the same on a dark page."""
    return Figure(figsize=(width, height), dpi=_DPI, facecolor="white", layout="constrained")


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(labelsize=8, color=GREY)


def on_axis(instants: ArrayLike) -> Floats:
    """As the days that matplotlib counts time in."""
    calendar: Any = dates  # it has no type annotations
    days: Floats = calendar.date2num(np.asarray(instants).astype("datetime64[ms]"))
    return days


def local_clock(axes: Axes, timezone: str, most_ticks: int = 12) -> None:
    calendar: Any = dates
    zone = zone_named(timezone)
    ticks = calendar.AutoDateLocator(zone, minticks=3, maxticks=most_ticks)
    words = ["%Y", "%b", "%a\n%d %b", "%H:%M", "%H:%M", "%S"]
    at_zero = ["%Y", "%b %Y", "%a\n%d %b", "%a\n%d %b", "%H:%M", "%H:%M"]
    axes.xaxis.set_major_locator(ticks)
    axes.xaxis.set_major_formatter(calendar.ConciseDateFormatter(ticks, zone, words, None, at_zero, False))


def literal(text: str, longest: int = 80) -> tuple[str, dict[str, Any]]:
    """Users' text, and the options that draw it as it is: never as mathematics, and in fonts that have its script."""
    fonts = [_font_with(character) for character in text]
    drawable = "".join(one if font else ascii(one)[1:-1] for one, font in zip(text, fonts, strict=True))
    families = list(dict.fromkeys([_FONT, *filter(None, fonts)]))
    return legible(drawable, longest), {"parse_math": False, "usetex": False, "fontfamily": families}


@cache
def _font_with(character: str) -> str | None:
    others = {font.name for font in font_manager.fontManager.ttflist if font.name.startswith(_OTHER_SCRIPTS)}
    for family in (_FONT, *sorted(others)):
        path = font_manager.findfont(font_manager.FontProperties(family=[family]))
        if font_manager.get_font(path).get_char_index(ord(character)):
            return family
    return None


def to_png(figure: Figure) -> bytes:
    """With a palette, which makes it a third of the size: the Prefect server keeps every report."""
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    content = io.BytesIO()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    picture.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(content, "png")
    return content.getvalue()


def save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise ConfigError(f"Cannot tell the format of {path}. End its name with one of: {', '.join(FORMATS)}.")
    try:
        figure.savefig(path, dpi=_DPI, facecolor="white")
    except OSError as error:
        raise ConfigError(f"Could not write {path}: {error.strerror}. Choose another place.") from None
