"""The `nightly`, `backfill` and `decide` flows, and the `pfnc` command. They order the work and compute nothing.

The flows are the public interface. Each is imported on first use, since Prefect is slow to import.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pfnc_flows.flows import backfill, decide, nightly

__all__ = ["backfill", "decide", "nightly"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from pfnc_flows import flows

        return getattr(flows, name)
