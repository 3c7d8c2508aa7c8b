"""Prefect blocks that hold a database URL."""

from typing import Any

from prefect.blocks.core import Block
from prefect.blocks.system import Secret
from pydantic import Field, SecretStr

from pfnc_tasks.errors import ConfigError


class DetectorDatabase(Block):
    """A database for pfnc. Give the block's name as `source.url` or `warehouse.database` in pfnc.toml."""

    _block_type_name = "Detector Database"
    _block_type_slug = "detector-database"

    url: SecretStr = Field(title="URL", description="A SQLAlchemy URL, such as postgresql://user:password@host/db.")


def url_from_block(name: str) -> SecretStr:
    """The URL in a Detector Database block, or in `secret/NAME` or `sqlalchemy-connector/NAME`."""
    slug = name if "/" in name else f"{DetectorDatabase.get_block_type_slug()}/{name}"
    try:
        block: Any = Block.load(slug)
    except Exception as error:
        # Only the type is given: a validation error would quote the block's fields.
        raise ConfigError(
            f"{name!r} is not a URL, and the Prefect block {slug!r} could not be loaded ({type(error).__name__}). "
            "Check the name, and that PREFECT_API_URL points at the server that holds it."
        ) from None
    if isinstance(block, DetectorDatabase):
        return block.url
    if isinstance(block, Secret):
        return SecretStr(str(block.get()))
    if hasattr(block, "get_engine"):
        url = block.get_engine().url.update_query_dict(_url_options(getattr(block, "connect_args", None) or {}, slug))
        return SecretStr(url.render_as_string(hide_password=False))
    raise ConfigError(f"The block {slug!r} holds no database URL. Use a Detector Database or a Secret block.")


def _url_options(connect_args: dict[str, Any], slug: str) -> dict[str, str]:
    """Drivers take the same arguments from a URL's query."""
    for name, value in connect_args.items():
        if not isinstance(value, str | int | float | None):
            raise ConfigError(
                f"pfnc cannot pass on {name!r} in the connect_args of the block {slug!r}, since it is no text or "
                "number. Give it as plain options, such as ssl_ca."
            )
    return {name: str(value) for name, value in connect_args.items() if value is not None}
