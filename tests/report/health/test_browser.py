"""The page in Chromium, by mouse, finger, keyboard and printer. One page and one browser serve every test."""

from types import SimpleNamespace

import numpy as np
import pytest

from pfnc_tasks.core.days import DAY
from pfnc_tasks.warehouse.summaries import Summaries
from pfnc_tasks.warehouse.summary import DaySummary, blank_cells
from tests.support.browser import browser_page
from tests.support.project import LAST_DAY
from tests.support.published import AWKWARD_NAMES, episode

NAMES = ["<b>x", "</script><img src=x>", "<!--<script>", "$data", 'a,"b"', *AWKWARD_NAMES]
MANY = [f"pole{number // 2:03d}x/{'ab'[number % 2]}" for number in range(220)]
TABLE = """detector,name,site,direction,latitude,longitude
six,Exit 6,,,33.70,-117.8
fourteen,Exit 14,,,33.75,-117.7
far,Exit 140,,,33.72,-117.6
north,Nørrebro Café,<i>Bridge,N,33.8,-117.9
lane,,<i>Bridge,N,33.8,-117.9
south,,<i>Bridge,S,33.8,-117.9
wild,,,,33.9,-117.7
"""
WHY = "It fell while its witness held."
PIXELS = """([selector, colour]) => {
    const canvas = document.querySelector(selector);
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const found = [];
    for (let at = 0; at < data.length; at += 4) {
        if (data[at + 3] > 200 && colour.every((part, n) => Math.abs(data[at + n] - part) < 9)) {
            found.push([(at / 4) % canvas.width, Math.floor(at / 4 / canvas.width)]);
        }
    }
    return found;
}"""
RED, BLUE = [209, 52, 47], [47, 127, 200]
DESK, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 700}


def write_history(settings, days):
    for back in range(days):
        cells = blank_cells(settings, 2)
        cells["hourly"] = 50 + back
        content = DaySummary(np.array(["north", "south"], object), np.array(["", ""], object), cells, True)
        stored = SimpleNamespace(content=lambda content=content: content.encode(settings))
        Summaries(settings, writing=True).refresh(LAST_DAY - back * DAY, stored)


@pytest.fixture(scope="module")
def site(weeks):
    """A file, and a page that has a touch screen. No test may cause a request or an error."""
    days = weeks([*NAMES, *MANY, "six", "fourteen", "far", "north", "lane", "south", "wild"], 5, TABLE)
    days.mark("<b>x", -74).mark("six", 0).fault("north", "gain", -48 + 9, measure="flow", raw=25)
    days.fault("wild", "out_of_range", -12, 0, measure="flow", raw=-1)
    days.fault("wild", "out_of_range", 0, measure="flow", raw=65535).fault("lane", "manual", -30, -20)
    days.mark("far", -72, status="observed", reason="gain", raw=40)
    for number, name in enumerate(MANY):
        days.fault(name, "frozen", 12 + number % 8)
    project = days.publish(but=[-3, 0])
    days.days[0].publish(
        episodes={"flow": [episode("north", "gain", 2, 0.5, corrected=True).model_copy(update={"why": WHY})]}
    )
    write_history(project.settings, 120)
    path = project.folder / "health.html"
    assert project.pfnc("health", "--html", path).out.endswith(f"Wrote {path}\n")
    with browser_page(has_touch=True) as page:
        requests, errors = set(), []
        page.set_default_timeout(15_000)
        page.on("request", lambda request: requests.add(request.url.partition("#")[0]))
        page.on("pageerror", lambda error: errors.append(error))
        yield page, path.as_uri()
    assert (requests, errors) == ({path.as_uri()}, [])


@pytest.fixture
def page(site):
    page, address = site
    page.set_viewport_size(DESK)
    page.goto("about:blank")
    page.goto(address)
    page.locator("body[data-drawn]").wait_for()
    return page


def ids(page):
    return page.locator("td.detector_id").all_inner_texts()


def found(page, search):
    page.fill("#search", search)
    return ids(page)


def pixels(page, selector, colour):
    return np.array(page.evaluate(PIXELS, [selector, colour])).reshape(-1, 2)


def test_the_list_leads_and_users_text_stays_text(page):
    assert page.locator("dd").all_inner_texts()[:4] == ["242", "225", "224", "2"]
    assert page.locator(".notice").all_inner_texts() == ["Not published, and left out: 2022-01-11."]
    assert (ids(page)[0], page.inner_text("#order")[:12]) == ("<b>x", "Worst first:")
    assert {"absent", "gap"}.isdisjoint(page.inner_text("body").split())
    for size, fewest in ((DESK, 7), (PHONE, 3)):
        page.set_viewport_size(size)
        box = page.locator("tr[data-problem]").nth(fewest - 1).bounding_box()
        assert box["y"] + box["height"] < size["height"]
    for name in [*NAMES[:5], "環状7号", "north"]:
        assert found(page, name)[0] == name
        assert page.locator("b, img, i:not(:empty)").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_search(page):
    page.click("tr:has-text('Exit 6')")
    assert (found(page, "Exit 14"), page.locator("tr.evidence").count()) == (["fourteen", "far"], 0)
    for search, expected in {
        "14 exit": ["fourteen"],
        "norrebro CAFE": ["north"],
        "bridge undercounting": ["north"],
        "exit 2022-01-14": ["six"],
        "exit no problem": ["fourteen"],
        "exit faulty": [],
        "suspected": ["far"],
        "doubted": ["far"],
        "silent": ["<b>x", "six"],
        "gap": ["<b>x", "six"],
        "excluded": ["lane"],
        "out of range": ["wild"],
    }.items():
        assert (search, found(page, search)) == (search, expected)
    assert len(pixels(page, "#calendar canvas", BLUE)) == 0


def test_the_order_is_restored_and_back_keeps_the_view(page):
    worst_first = ids(page)
    page.click("th.good_share")
    page.click("th.good_share")
    assert (page.locator("td.good_share").first.inner_text(), page.inner_text("#order")) == (
        "100.0%",
        "Sorted by good, descending.",
    )
    page.check("#only-problems")
    page.fill("#search", "pole")
    page.click("#next")
    before = ids(page)
    page.goto("about:blank")
    page.go_back()
    page.locator("body[data-drawn]").wait_for()
    assert (page.input_value("#search"), page.is_checked("#only-problems"), ids(page)) == ("pole", True, before)
    page.click("#restore")
    assert found(page, "") == worst_first


def test_touch(page):
    page.set_viewport_size(PHONE)
    width = page.locator("#calendar canvas").bounding_box()["width"]
    page.tap("#calendar canvas", position={"x": width - 5, "y": 28})
    assert page.inner_text("#calendar-readout") == "<b>x\nFri 14 Jan 2022, a degraded day: silent"
    for _ in range(3):
        page.tap("#day-before")
    assert page.inner_text("#calendar-readout").endswith("Tue 11 Jan 2022: not published")
    page.tap("#to-list")
    assert page.inner_text("code.exclude").startswith("pfnc decide '<b>x' exclude --start 2022-01-10")

    x, y = min(pixels(page, "#map canvas", RED).tolist())  # the westernmost fault
    page.tap("#map canvas", position={"x": x, "y": y})
    offered = page.locator("#map-readout button")
    assert offered.all_inner_texts() == ["north (Nørrebro Café): gain", "lane: no problem", "south: no problem"]
    offered.last.tap()
    assert page.inner_text("tr.chosen td.detector_id") == "south"


def test_keyboard(page):
    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    page.focus("#next")
    press("Tab", "ArrowDown", "Home")
    assert page.inner_text("#calendar-readout") == "<b>x\nMon 10 Jan 2022: 91% good; the rest mainly silent"
    press(*["PageDown"] * 25)
    last = page.inner_text("#calendar-readout").splitlines()[0]
    press("Enter")
    assert (ids(page)[-1], page.is_disabled("#next")) == (last.split(" (")[0], True)

    page.focus("#to-list")
    press("Tab")
    reached = set()
    for _ in range(5):
        press("ArrowRight")
        reached |= {text.split()[0].strip(":") for text in page.locator("#map-readout button").all_inner_texts()}
    assert reached == {line.split(",")[0] for line in TABLE.splitlines()[1:]}
    press("Home", "Tab", "Enter")
    assert page.evaluate("document.activeElement.ariaExpanded") == "true"


def test_charts(page):
    found(page, "wild")
    assert page.inner_text(".own.days .beyond") == "Off the scale: ▲ up to 65,535, ▼ down to −1"
    rows = pixels(page, ".own.days canvas", RED)[:, 1]
    assert ((rows < 28).any(), (rows > 142).any(), ((rows >= 28) & (rows <= 142)).any()) == (True, True, False)
    page.press(".own.days canvas", "End")
    assert page.inner_text(".own.days .readout").startswith(
        "Fri 14 Jan 2022 23:00: off the scale, up to 65,535 that day; expected about 50"
    )

    found(page, "north")
    assert page.inner_text("td.diagnosis .why") == f"Why: {WHY}"
    assert page.inner_text("td.since") == "2022-01-12 09:00"
    assert page.inner_text(".partner.days figcaption").startswith("Same site: south")
    width = page.locator(".own.days canvas").bounding_box()["width"]
    hour = 44 + (width - 50) * (2 * 24 + 9) / (5 * 24)
    page.click(".own.days canvas", position={"x": hour + 2, "y": 80})
    assert page.inner_text(".own.days .readout").startswith("Wed 12 Jan 2022 09:00: about 25; expected about 50")
    page.press(".own.months canvas", "Home")
    assert page.inner_text(".own.months .readout") == "Fri 17 Sept 2021: about 169"


def test_print(page):
    page.evaluate("""addEventListener("beforeprint", () => {
        const canvases = [...document.querySelectorAll("#overview canvas")];
        window.printed = {
            groups: [...document.querySelectorAll("#work-list tbody")].map((one) => [one.rows[0].innerText, one.rows.length - 1]),
            stretch: canvases.map((one) => one.width / one.height / (one.clientWidth / one.clientHeight)),
            keys: getComputedStyle(document.querySelector("#map i.silent")).printColorAdjust,
        };
    })""")  # noqa: E501
    before = ids(page)
    assert page.pdf().count(b"/Type /Page\n") > 5
    printed = page.evaluate("printed")
    groups = dict(printed["groups"])
    assert (sum(groups.values()), groups["<i>Bridge"], groups["Cabinet pole109x"]) == (225, 1, 2)
    assert (printed["groups"][-1], printed["keys"]) == (["No known site", 1], "exact")
    assert printed["stretch"] == pytest.approx([1, 1], abs=0.01)
    assert (ids(page), page.is_visible("#list"), page.is_visible("#work-list")) == (before, True, False)
