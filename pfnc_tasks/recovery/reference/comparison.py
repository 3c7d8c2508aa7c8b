"""What a detector's readings were compared with, in a form that can be told to a person."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from pfnc_tasks.recovery.reference.reference import Reference


@dataclass(frozen=True)
class Comparison:
    normal_days: int
    """How many of its own days its expectation is learnt from."""
    span: tuple[date, date] | None
    """The first and the last of them."""
    site: tuple[int, ...]
    """The other detectors of its site."""
    peers: tuple[int, ...]
    """The detectors whose days follow its own most closely, the closest first."""


def comparisons_of(reference: Reference, window_start: date) -> list[Comparison]:
    first_day, normal = window_start - timedelta(reference.window.start), reference.model.normal
    found = []
    for detector, days in enumerate(map(np.flatnonzero, normal.days)):
        span = (first_day + timedelta(int(days[0])), first_day + timedelta(int(days[-1]))) if len(days) else None
        peers = normal.peers.closest(detector).tolist()
        found.append(
            Comparison(len(days), span, tuple(reference.years.sites.partners[detector].tolist()), tuple(peers))
        )
    return found
