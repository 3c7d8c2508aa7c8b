"""Propose which detectors share a site. Nothing here is used until it is written and named in `pfnc.toml`."""
