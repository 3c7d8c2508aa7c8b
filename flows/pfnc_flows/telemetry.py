"""The environment for Prefect, in the command and in any server that it starts."""

import os


def prepare_prefect() -> None:
    """Call this before Prefect is imported, since it reads its settings then."""
    os.environ.update(PREFECT_SERVER_ANALYTICS_ENABLED="false", DO_NOT_TRACK="1")
    # On a busy machine a temporary server needs more than Prefect's 20 s.
    os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "180")
