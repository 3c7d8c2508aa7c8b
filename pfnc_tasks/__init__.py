"""Fill gaps and replace faults in traffic detector readings.

These names and `pfnc_tasks.tasks` are the public interface. Each is imported on first use, so that the command
starts quickly and the library needs neither Prefect nor SQLAlchemy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pfnc_tasks.errors import ConfigError, DataError, PfncError, TransientError

if TYPE_CHECKING:
    from pfnc_tasks.pipeline.frame import clean_frame
    from pfnc_tasks.recovery import recover
    from pfnc_tasks.report.explanation.explain import explain
    from pfnc_tasks.report.health.survey import health
    from pfnc_tasks.report.totals.table import totals
    from pfnc_tasks.solver import rtc_pfnc, tc_pfnc

__all__ = [
    "ConfigError",
    "DataError",
    "PfncError",
    "TransientError",
    "clean_frame",
    "explain",
    "health",
    "recover",
    "rtc_pfnc",
    "tc_pfnc",
    "totals",
]

_HOMES = {
    "clean_frame": "pipeline.frame",
    "explain": "report.explanation.explain",
    "health": "report.health.survey",
    "recover": "recovery",
    "rtc_pfnc": "solver",
    "tc_pfnc": "solver",
    "totals": "report.totals.table",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
