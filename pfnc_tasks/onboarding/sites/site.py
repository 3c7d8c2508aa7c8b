"""A proposed site."""

from dataclasses import dataclass

MOST_DETECTORS = 24  # eight lanes and a ramp each way, with their totals, and a margin. More is no one place.


@dataclass(frozen=True)
class Site:
    name: str
    detectors: frozenset[str]
    evidence: tuple[str, ...]
    """Phrases, such as "the same coordinates"."""
