"""The report and the events of a real run, on a real server."""

import json
import queue
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from prefect.blocks.notifications import CustomWebhookNotificationBlock
from prefect.client.schemas.sorting import ArtifactSort

from pfnc_tasks.core.days import DAY
from tests.support.browser import browser_page
from tests.support.project import LAST_DAY, make_project, readings
from tests.support.published import AWKWARD_NAMES, Day
from tests.support.servers import PATIENCE_SECONDS

AUTOMATIONS = Path(__file__).parents[2] / "deployments" / "automation.yaml"


def failing_project(folder, failing):
    """These detectors fall silent at 06:00 on the last day, and one other does not."""
    frame = readings([*failing, "sound"], gaps=0)
    frame = frame[(frame.station == "sound") | (frame.timestamp < f"{LAST_DAY} 06:00")]
    project = make_project(folder, frame)
    Day(project, LAST_DAY - DAY, failing).publish()
    return project


def test_the_ui_shows_the_verdict_the_charts_and_names_as_text(prefect_api, prefect_server, tmp_path):
    with browser_page(viewport={"width": 1280, "height": 900}) as page:
        verdict = failing_project(tmp_path, AWKWARD_NAMES).run(LAST_DAY, "--record").out.splitlines()[0]
        assert verdict.startswith("2022-01-14 is degraded: 11 detectors")
        (report,) = prefect_api.read_artifacts(sort=ArtifactSort.CREATED_DESC, limit=1)
        assert prefect_api.read_flow_run(report.flow_run_id).name == f"nightly {LAST_DAY}"
        for ui in ("/v2", ""):  # Prefect has two, and each has a Markdown renderer of its own
            page.goto(f"{prefect_server.removesuffix('/api')}{ui}/artifacts/artifact/{report.id}")
            check_report(page, verdict)


def check_report(page, verdict):
    page.locator("h3", has_text=verdict).wait_for()
    for chart in ("Shares by day", "Status by detector and time", "Readings of the worst detectors"):
        image = page.get_by_alt_text(chart)
        assert image.evaluate("image => image.decode().then(() => image.naturalWidth)") > 1000
        assert image.bounding_box()["width"] > 400
    cells = page.locator("tr", has_text="(new)").locator("td:first-child").all_inner_texts()
    assert [cell.strip() for cell in cells] == [f"{n}. {name} (new)" for n, name in enumerate(sorted(AWKWARD_NAMES), 1)]


@pytest.fixture
def webhook():
    """Its URL, and a queue of the JSON that it receives."""
    received = queue.Queue()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.put(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", received
        server.shutdown()


def test_the_example_automations_notify(prefect_api, webhook, tmp_path):
    url, received = webhook
    block = CustomWebhookNotificationBlock(
        name="test", url=url, json_data={"subject": "{{subject}}", "body": "{{body}}"}
    )
    text = AUTOMATIONS.read_text().replace("00000000-0000-0000-0000-000000000000", str(block.save("pfnc-webhook")))
    (tmp_path / "automation.yaml").write_text(text.replace("within: 93600", "within: 10"))
    command = [sys.executable, "-m", "prefect", "automation", "create", "--from-file", tmp_path / "automation.yaml"]
    try:
        subprocess.run(command, check=True)
        failing_project(tmp_path, ["<script>", "{{ 7 * 7 }}"]).run(LAST_DAY, "--record")
        messages = sorted(
            (one["subject"], one["body"]) for one in (received.get(timeout=PATIENCE_SECONDS) for _ in range(4))
        )
    finally:
        for automation in prefect_api.read_automations():
            if automation.name.startswith("pfnc "):
                prefect_api.delete_automation(automation.id)
    first, second, degraded, late = messages
    assert [first[1], second[1]] == [
        f"Detector {name} was silent or faulty for 18.0 hours on 2022-01-14. Main reason: gap."
        for name in ("&lt;script&gt;", "{{ 7 * 7 }}")
    ]
    assert degraded[0] == "Traffic data for 2022-01-14 is degraded"
    assert degraded[1].startswith("2022-01-14 is degraded: 3 detectors")
    assert late[0] == "Traffic data is late"
