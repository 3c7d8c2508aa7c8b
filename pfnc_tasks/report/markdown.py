"""Markdown in which users' text stays text."""

import base64
import re
from collections.abc import Iterable, Sequence

from matplotlib.figure import Figure

from pfnc_tasks.report.charts.canvas import to_png
from pfnc_tasks.report.charts.labels import legible

_MARKUP = re.compile(r"[\\`*_\[\]<>&|~$#@]|(?<=www)\.|:(?=//)")
_LONGEST_TEXT = 2000


def escaped(text: str) -> str:
    """With backslashes, which both of Prefect's UIs honour. The older shows character references as they are."""
    return _MARKUP.sub(r"\\\g<0>", legible(text, _LONGEST_TEXT))


def table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    """Columns after the first `text_columns` hold figures, and are set to the right."""
    rule = [":--" if column < text_columns else "--:" for column in range(len(header))]
    lines = [map(escaped, header), rule, *(map(escaped, row) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def image(description: str, figure: Figure) -> str:
    return f"![{description}](data:image/png;base64,{base64.b64encode(to_png(figure)).decode()})"
