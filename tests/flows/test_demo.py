import json
import os
import re
import shlex
import signal
import socket
from urllib.request import urlopen

import pytest
from PIL import Image

from tests.support.cli import pfnc, pfnc_process
from tests.support.servers import free_port, is_listening, running, wait_for


def test_the_demo_keeps_to_itself_and_its_instructions_work(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as users_server:
        url = f"http://127.0.0.1:{users_server.getsockname()[1]}/api"
        (tmp_path / ".env").write_text(f"PREFECT_API_URL={url}\n")
        theirs = {"PREFECT_API_URL": url, "PREFECT_HOME": "home", "PFNC_WAREHOUSE__URL": str(tmp_path / "production")}
        options = {"cwd": tmp_path, "env": os.environ | theirs}
        result = pfnc_process("demo", **options)
        assert (result.code, result.err) == (0, "")
        check_result(result.out, tmp_path)
        check_ui(shlex.split(re.search(r".* --ui", result.out)[0]), tmp_path / "ui.log", options)
        users_server.setblocking(False)
        with pytest.raises(BlockingIOError):
            users_server.accept()
    assert {path.name for path in tmp_path.iterdir()} == {".env", "pfnc-demo", "ui.log"}


def check_result(out, folder):
    errors = re.findall(r"^  (?:flow|speed|occupancy) .* ([\d.]+) +([\d.]+)$", out, re.MULTILINE)
    assert [float(cleaned) < float(plain) / 2 for cleaned, plain in errors] == [True] * 3
    replaced, jammed = map(int, re.search(r"in a jam +(\d+) +(\d+)", out).groups())
    assert replaced < 0.01 * jammed
    assert re.search(r"diverted +0 +\d{3}", out)
    assert re.search(r"after a repair +0 +\d{3}", out)
    replaced, weak = map(int, re.search(r"five weeks ago +(\d+) +(\d+)", out).groups())
    assert replaced > 0.95 * weak
    assert re.search(r"main-east on 2025-05-05\s+The day is final.*replaced \(gain\).*\(main-west\)", out, re.DOTALL)
    with Image.open(folder / re.search(r"Chart: (.*)", out)[1]) as chart:
        assert chart.width > 1000
    with urlopen(out.split()[-1]) as page:
        listed = json.loads(re.search(r'id="data">(.*?)</script>', page.read().decode())[1])["columns"]
    assert {row for row in zip(listed["detector_id"], listed["problem"], listed["since"], strict=True) if row[1]} == {
        ("mile-11.0", "stuck", "2025-05-19"),
        ("mile-12.5", "gain", "2025-04-14"),
        ("mile-16.5", "gap", "2025-05-16"),
    }


def check_ui(command, log, options):
    port = free_port()
    with running([*command, "--port", str(port)], port, log, **options) as process:
        wait_for(lambda: "Ctrl-C" in log.read_text() or process.poll() is not None)
        run, report = re.findall(r"/([0-9a-f-]{36})$", log.read_text(), re.MULTILINE)
        assert fetched(port, f"artifacts/{report}")["data"].startswith("### 2025-05-19 is published: 20 detectors")
        labels = {node["label"].split()[0] for _, node in fetched(port, f"flow_runs/{run}/graph-v2")["nodes"]}
        assert labels == {"read", "window", "recover", "publish", "report"}
        process.send_signal(signal.SIGTERM)
        wait_for(lambda: not is_listening(port))


def fetched(port, path):
    with urlopen(f"http://127.0.0.1:{port}/api/{path}") as answer:
        return json.load(answer)


@pytest.mark.parametrize(("flags", "cause"), [(["--ui"], "No demo has run"), (["--port", 4201], "goes with --ui")])
def test_misuse_is_refused(tmp_path, flags, cause):
    result = pfnc("demo", "--folder", tmp_path, *flags)
    assert (result.code, list(tmp_path.iterdir())) == (1, [])
    assert cause in result.err
