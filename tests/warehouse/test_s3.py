import threading
import uuid
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import s3fs
from moto.server import ThreadedMotoServer
from pydantic import Secret, SecretStr

from pfnc_tasks.errors import ConfigError, TransientError
from pfnc_tasks.warehouse.storage import lease
from pfnc_tasks.warehouse.storage.folder import Folder
from tests.support.project import LAST_DAY, make_project
from tests.support.servers import free_port

SECRET = "dummy-secret-key"


@pytest.fixture(scope="module")
def options():
    port = free_port()
    server = ThreadedMotoServer("127.0.0.1", port, verbose=False)
    server.start()
    yield {"key": "dummy", "secret": SECRET, "endpoint_url": f"http://127.0.0.1:{port}"}
    server.stop()


@pytest.fixture
def s3(options):
    return s3fs.S3FileSystem(use_listings_cache=False, **options)


@pytest.fixture
def bucket(s3):
    s3.mkdir(name := uuid.uuid4().hex)
    return name


def test_s3_holds_what_a_folder_would(project, tmp_path, options, s3, bucket):
    project.run()
    warehouse = {"url": f"s3://{bucket}/clean", "options": options}
    remote = make_project(tmp_path / "remote", warehouse=warehouse, compute={"scratch": f"s3://{bucket}/scratch"})
    remote.run()

    *summaries, file = files = s3.find(bucket)
    assert [s3.cat_file(name) for name in summaries] == [
        path.read_bytes() for path in sorted(project.warehouse.glob("_history/*/*"))
    ]
    assert file == f"{bucket}/clean/readings/date={LAST_DAY}/readings.parquet"
    assert s3.cat_file(file) == project.file().read_bytes()
    assert "Already current" in remote.run().out
    remote.execute("UPDATE readings SET flow = flow + 1")
    remote.run()
    assert s3.find(bucket) == files
    assert s3.cat_file(file) != project.file().read_bytes()


def test_the_page_of_detector_health_is_written_to_s3(project, options, s3, bucket):
    project.configure(warehouse={"url": f"s3://{bucket}", "options": options, "health_page": True}).run()
    assert b"<h1>Detector health</h1>" in s3.cat_file(f"{bucket}/_health/index.html")
    assert len(project.pfnc("health", "--format", "csv").out.splitlines()) == 5


def test_what_a_dead_run_left_is_cleared_once_it_is_old(project, options, s3, bucket, monkeypatch):
    project.configure(warehouse={"url": f"s3://{bucket}", "options": options})
    left, foreign = f"{bucket}/_work/pfnc-{uuid.uuid4().hex}/a.tmp", f"{bucket}/_work/notes.txt"
    s3.pipe({left: b"x", foreign: b"x"})

    project.run()
    assert s3.exists(left)
    monkeypatch.setattr(lease, "_ABANDONED_AFTER", timedelta(seconds=-5))
    project.run()
    assert s3.find(f"{bucket}/_work") == [foreign]


def test_an_absent_bucket_is_named_without_the_secret(project, options):
    result = project.configure(warehouse={"url": "s3://absent/clean", "options": options}).pfnc("run")

    assert result.code == 1
    assert "Could not write to the warehouse s3://absent/clean" in result.err
    assert "bucket does not exist" in result.err
    assert SECRET not in result.err


@pytest.mark.parametrize(
    ("status", "kind"), [(429, TransientError), (502, TransientError), (504, TransientError), (403, ConfigError)]
)
def test_a_gateways_failure_is_told_by_its_status(status, kind, monkeypatch):
    class Gateway(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_error(status, "Anfrage gescheitert")

    monkeypatch.setattr(s3fs.S3FileSystem, "retries", 1)
    with HTTPServer(("127.0.0.1", 0), Gateway) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        options = {"key": "dummy", "secret": SECRET, "endpoint_url": f"http://127.0.0.1:{server.server_port}"}
        options["config_kwargs"] = {"retries": {"total_max_attempts": 1}}
        folder = Folder(SecretStr("s3://bucket/file"), {name: Secret(value) for name, value in options.items()})
        system, path = folder.open()
        with pytest.raises(kind), folder.failures("read"):
            system.cat_file(path, start=0, end=1)
        server.shutdown()


def test_decisions_are_kept_on_s3(project, options, s3, bucket):
    project.configure(warehouse={"url": f"s3://{bucket}/clean", "options": options}).run()
    assert project.pfnc("decide", "a", "exclude", "--start", LAST_DAY, "--apply").code == 0
    assert project.provenance().measures["flow"].reasons["manual"] > 20
    (file,) = s3.find(f"{bucket}/clean/_decisions")

    withdrawn = project.pfnc("decisions", "--withdraw", file.rpartition("/")[2].removesuffix(".json"))
    assert "1 published day now stale" in withdrawn.out
    assert len(s3.find(f"{bucket}/clean/_decisions")) == 2
