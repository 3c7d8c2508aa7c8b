// What opens under a problem in the list: its charts and those of its site, and the commands that would settle it.

const ACTIONS = {
  acknowledge: "Someone is on it. No value changes, and it raises no more alerts.",
  confirm: "The fault is real. Correct it for as long as it lasts.",
  event: "It is works, a festival or a closure. Keep the readings, but do not learn them as normal.",
  trust: "The readings are right. Keep them, and take a lasting change as the new normal.",
  exclude: "Estimate instead of whatever it sends, until further notice.",
};
const periods = await Promise.all([data.lastDays, data.months].filter(Boolean).map(unpackedCharts));
let openCharts = [];

function commandLine([action, line]) {
  const parts = line.split(/(--\w+)/).map((text, place) => (place % 2 ? element("span", {}, text) : text)); // an option is not wrapped
  const code = element("code", { className: action }, ...parts);
  const copy = button("Copy", async () => {
    getSelection().selectAllChildren(code); // where the clipboard is out of reach, the line is at least selected
    copy.textContent = await (navigator.clipboard?.writeText(line) ?? Promise.reject()).then(() => "Copied", () => "Selected");
  });
  copy.title = `Copy the command to ${action === "event" ? "record an event" : action}`;
  return element("div", { className: "command" }, element("p", {}, ACTIONS[action]), code, copy);
}

function figureOf(detector, { row, chart }, charts) {
  const { measure, unit, onset } = detector.details;
  const own = row === detector.place;
  const what = charts.hours ? `last ${counted(charts.days, "day")}` : `daily means of ${counted(charts.days, "day")}`;
  const partner = `Same site: ${charts.hours ? stateOf(detectors[row]) : label(detectors[row])}`;
  const title = own ? `${measure}${unit ? ` (${unit})` : ""}, ${what}` : partner;
  const midnight = ((Date.parse(detector.since) - Date.parse(charts.first)) / 86400000) * (charts.length / charts.days);
  const readout = element("p", { className: "readout", role: "status" });
  const options = { title, readout, onset: (charts.hours ? onset : null) ?? midnight, since: own ? sinceText(detector) : "" };
  const { canvas, draw, beyond } = chartOf(charts, chart, options);
  openCharts.push(draw);
  const caption = element("figcaption", {}, title, " ", element("span", { className: "beyond" }, beyond));
  return element("figure", { className: `${own ? "own" : "partner"} ${charts.hours ? "days" : "months"}` }, caption, canvas, readout);
}

function evidenceRow(detector) {
  const { charts, commands } = detector.details;
  openCharts = [];
  const column = (period) => element("div", {}, ...charts.map((one) => figureOf(detector, one, period)));
  const key = (kind, text) => element("span", {}, element("i", { className: kind }), text);
  const keys = [key("reading", "reading"), key("expected", "expected"), key("silent pale", "silent"), key("faulty pale", "faulty or suspected")];
  const notes = [
    "Run one in the folder of pfnc.toml.",
    detector.scope === "feed" && "For every detector at once, put '*' in place of the id.",
    detector.problem === "gap" && "If the detector was removed, give it an end in the table of detectors instead.",
  ];
  const cell = element(
    "td",
    { colSpan: columns.length },
    element("div", { className: "charts" }, ...periods.map(column)),
    element("p", { className: "key" }, ...keys, element("span", {}, "Choose a point for its value.")),
    ...Object.entries(commands).map(commandLine),
    element("p", { className: "key" }, notes.filter(Boolean).join(" ")),
  );
  return element("tr", { className: "evidence" }, cell);
}

function drawEvidence() {
  if (find("tr.evidence") && !view.onPaper) for (const draw of openCharts) draw();
}
