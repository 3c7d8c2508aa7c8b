"""`pfnc.toml`. Light to import, so that a mistake in it is reported at once."""

from pfnc_tasks.config.load import load_settings, validated
from pfnc_tasks.config.model import Layout, MeasureSettings, Method, Settings, Source

__all__ = ["Layout", "MeasureSettings", "Method", "Settings", "Source", "load_settings", "validated"]
