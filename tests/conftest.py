import os
import uuid

import pytest
import sqlalchemy as sa

SERVERS = {"postgresql": "PFNC_TEST_POSTGRES_URL", "mariadb": "PFNC_TEST_MARIADB_URL"}


def empty_database(backend, folder):
    if backend == "sqlite":
        yield f"sqlite:///{folder / 'source.db'}"
        return
    variable = SERVERS[backend]
    if not os.environ.get(variable):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{variable} is not set")
    url = sa.make_url(os.environ[variable])
    name = f"pfnc_{uuid.uuid4().hex}"
    server = sa.create_engine(url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool)
    with server.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
    yield url.set(database=name).render_as_string(hide_password=False)
    with server.connect() as connection:
        connection.exec_driver_sql(f"DROP DATABASE {name}" + (" WITH (FORCE)" if backend == "postgresql" else ""))


@pytest.fixture(params=["sqlite", *SERVERS])
def database_url(request, tmp_path):
    """An empty database of each kind in turn."""
    yield from empty_database(request.param, tmp_path)


@pytest.fixture
def postgres_url(tmp_path):
    yield from empty_database("postgresql", tmp_path)


@pytest.fixture
def mariadb_url(tmp_path):
    yield from empty_database("mariadb", tmp_path)
