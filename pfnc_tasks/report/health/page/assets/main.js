// Joins the parts. The search and the order of the list also govern the calendar and the map.

function drawCharts() {
  drawCalendar();
  drawMap();
  drawEvidence();
}

function draw() {
  drawList();
  drawCharts();
  remember();
}

// The address holds the view, so that Back, a reload or a link gives the same controls and the same list.
function remember() {
  const state = {
    search: find("#search").value,
    problems: find("#only-problems").checked && "only",
    sort: view.column && `${view.sign < 0 ? "-" : ""}${view.column.key}`,
    page: view.page && view.page + 1,
    open: view.chosen?.detector_id,
  };
  const fragment = new URLSearchParams(Object.entries(state).filter(([, value]) => value)).toString();
  try {
    if (fragment !== location.hash.slice(1)) history.replaceState(null, "", `#${fragment}`);
  } catch {
    // A sandboxed frame may not change its address. The page works without.
  }
}

function recall() {
  const state = new URLSearchParams(location.hash.slice(1));
  const sort = state.get("sort") ?? "";
  find("#search").value = state.get("search") ?? "";
  find("#only-problems").checked = state.has("problems");
  view.column = columns.find(({ key }) => key === sort.replace(/^-/, "")) ?? null;
  view.sign = sort.startsWith("-") ? -1 : 1;
  refilter();
  view.chosen = view.shown.find((one) => one.detector_id === state.get("open")) ?? null;
  view.page = clamped((parseInt(state.get("page")) || 1) - 1, 0, Math.ceil(view.shown.length / PAGE_ROWS) - 1);
  draw();
}

function refilter() {
  Object.assign(view, { shown: matching(), page: 0 });
  view.chosen = view.shown.length === 1 ? view.shown[0] : null;
  chooseCell(null);
  choosePlaces(null);
}

function select() {
  refilter();
  draw();
}

function sortBy(column, sign) {
  Object.assign(view, { column, sign });
  select();
}

function reveal(detector) {
  Object.assign(view, { chosen: detector, page: Math.floor(view.shown.indexOf(detector) / PAGE_ROWS) });
  draw();
  (find("tr.chosen button") ?? find("tr.chosen")).focus({ preventScroll: true });
  find("tr.chosen").scrollIntoView();
}

function turn(pages) {
  view.page += pages;
  draw();
  find("#list tbody tr").focus({ preventScroll: true });
  find("#detectors").scrollIntoView();
}

function jumpTo(canvas) {
  canvas.focus({ preventScroll: true });
  canvas.closest("section").scrollIntoView();
}

const feed = detectors.find((one) => one.scope === "feed");
const notices = feed ? [`Since ${feed.since}: ${feed.diagnosis}`, ...data.notices] : data.notices;
find("#notices").append(...notices.map((text) => element("p", { className: "notice", textContent: text })));
find("#search").oninput = find("#only-problems").onchange = select;
find("#restore").onclick = () => {
  sortBy(null, 1);
  find("#list th button").focus();
};
find("#previous").onclick = () => turn(-1);
find("#next").onclick = () => turn(1);
find("#to-calendar").onclick = () => jumpTo(calendar.canvas);
Object.assign(find("#to-map"), { onclick: () => jumpTo(map.canvas), hidden: find("#map").hidden });
addEventListener("resize", drawCharts);
addEventListener("hashchange", recall);
buildHeader();
recall();
document.body.dataset.drawn = "";
