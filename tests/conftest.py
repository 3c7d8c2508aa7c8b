import os
import shutil
import sys
import tempfile
import uuid

import pytest
import sqlalchemy as sa

from pfnc_flows.telemetry import prepare_prefect
from tests.support.project import make_project
from tests.support.servers import free_port, running

SERVERS = {"postgresql": "PFNC_TEST_POSTGRES_URL", "mariadb": "PFNC_TEST_MARIADB_URL"}


def pytest_configure(config):
    """Keep the tests away from the developer's own Prefect, pfnc and AWS settings."""
    for name in list(os.environ):
        if name.startswith(("PREFECT_", "PFNC_", "AWS_")) and not name.startswith("PFNC_TEST_"):
            del os.environ[name]
    home = tempfile.mkdtemp(prefix="prefect-home-")
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    os.environ.update(PREFECT_HOME=home, AWS_EC2_METADATA_DISABLED="true")
    prepare_prefect()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One process takes every test that needs the Prefect server, so that it is started once."""
    for item in items:
        if "prefect_server" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("prefect"))


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory):
    """The API URL of a real server, with its UI and services."""
    home, port = tmp_path_factory.mktemp("prefect-server"), free_port()
    url = f"http://127.0.0.1:{port}/api"
    command = [sys.executable, "-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port)]
    settings = {"PREFECT_HOME": str(home), "PREFECT_API_URL": url, "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui")}
    with running(command, port, home / "server.log", env=os.environ | settings):
        yield url
        drain_prefect()


def drain_prefect():
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all()
    EventsWorker.drain_all()


@pytest.fixture
def prefect_api(prefect_server, monkeypatch):
    """Points this test, and the processes that it starts, at the server. Gives a client."""
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_API_URL, temporary_settings

    monkeypatch.setenv("PREFECT_API_URL", prefect_server)
    with temporary_settings({PREFECT_API_URL: prefect_server}), get_client(sync_client=True) as client:
        yield client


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


@pytest.fixture
def project(tmp_path):
    return make_project(tmp_path / "project")
