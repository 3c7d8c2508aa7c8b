"""Help with a first `pfnc.toml`: propose one, and check one against its source."""

from pfnc_tasks.setup.proposal import Proposal, guess_interval, guess_kind, render_config

__all__ = ["Proposal", "guess_interval", "guess_kind", "render_config"]
