"""Settings that are ready to use: the file, the environment, and any Prefect blocks that they name."""

import re
from pathlib import Path

from pydantic import SecretStr

from pfnc_tasks.config import Settings, load_settings

_BLOCK_NAME = re.compile(r"([a-z0-9-]+/)?[a-z0-9-]+")


def configure(path: str | Path) -> Settings:
    settings = load_settings(path)
    source, warehouse = settings.source, settings.warehouse
    database = warehouse.database and database_url(warehouse.database)
    return settings.model_copy(
        update={
            "source": source.model_copy(update={"url": database_url(source.url)}),
            "warehouse": warehouse.model_copy(update={"database": database}),
        }
    )


def database_url(url_or_block: SecretStr) -> SecretStr:
    if not _BLOCK_NAME.fullmatch(url_or_block.get_secret_value()):
        return url_or_block
    from pfnc_tasks.blocks import url_from_block  # only a block needs Prefect, which is slow to import

    return url_from_block(url_or_block.get_secret_value())
