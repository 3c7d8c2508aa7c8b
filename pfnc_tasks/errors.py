"""Errors whose message is meant for the operator: the cause, then the remedy."""


class PfncError(Exception):
    """Base of every error that pfnc raises on purpose."""


class ConfigError(PfncError):
    """A setting is wrong, or names something that is not there. Trying again will not help."""


class DataError(PfncError, ValueError):
    """The readings cannot be used as they are. Trying again will not help."""


class TransientError(PfncError):
    """A passing failure, such as a dropped connection. Only these are retried."""


def missing_extra(extra: str, purpose: str) -> ConfigError:
    """The error for an optional dependency that is not installed."""
    return ConfigError(f'{purpose} needs the "{extra}" extra. Install it with: pip install "pfnc[{extra}]"')
