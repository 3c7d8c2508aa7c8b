"""Names, units and figures, made fit to show. A user's name may hold anything."""

import hashlib
import re

from pfnc_tasks.config import Method
from pfnc_tasks.config.durations import format_duration
from pfnc_tasks.core.wording import printable

_RATE = re.compile(r"/|\bper\b|\bpro\b|\bvph\b", re.IGNORECASE)
_LONGEST_FILE_STEM = 40  # characters, of up to four bytes each


def legible(name: str, longest: int = 80) -> str:
    """On one line, with control characters spelled out. A long name loses its middle, since both ends tell."""
    text = printable(name)
    half = (longest - 1) // 2
    return text if len(text) <= longest else f"{text[:half]}…{text[-half:]}"


def unit_of(measure: str, method: Method) -> str:
    """Empty if it is not known: a speed may be in any unit."""
    if (settings := method.measures.get(measure)) is None:
        return ""
    return settings.unit or (f"vehicles/{format_duration(method.interval)}" if settings.kind == "count" else "")


def adds_up(measure: str, method: Method) -> bool:
    """Whether its slots add up to a total: it is a count, and its unit is no rate."""
    settings = method.measures.get(measure)
    return settings is not None and settings.kind == "count" and not _RATE.search(settings.unit or "")


def figure(value: float, *, signed: bool = False) -> str:
    """To three significant digits, or to the unit if that is finer."""
    sign = "+" if signed else ""
    return f"{value:{sign},.0f}" if abs(value) >= 99.95 else f"{value:{sign}#.3g}"


def file_stem(name: str) -> str:
    """Safe on any file system and in any shell. A name that had to change gets a mark that keeps it distinct."""
    stem = re.sub(r"[^\w-]+", "_", name).strip("_-")[:_LONGEST_FILE_STEM]
    return name if stem == name else f"{stem or 'detector'}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return " ".join(f"{number} {unit}" for number, unit in ((hours, "h"), (minutes, "min")) if number)
