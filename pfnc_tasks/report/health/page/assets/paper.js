// The work list that is printed: every open problem that the search finds, by site. It exists only while printing.

function workRow(one, who = label(one)) {
  const road = `${one.road} ${one.direction}`.trim();
  const cells = [
    ["☐"],
    [element("strong", {}, who), road && who === label(one) ? `\n${road}` : ""],
    [...problemParts(one), `\n${sinceText(one)}`],
    diagnosisParts(one),
    [],
  ];
  return element("tr", {}, ...cells.map((parts) => element("td", {}, ...parts)));
}

function workGroup(title, rows) {
  const heading = element("tr", {}, element("th", { colSpan: 5, scope: "rowgroup" }, title));
  const group = element("tbody", { className: rows.length <= 8 ? "short" : "" }, heading);
  for (const row of rows) group.append(row);
  return group;
}

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) groups.get(keyOf(item))?.push(item) ?? groups.set(keyOf(item), [item]);
  return groups;
}

function buildWorkList() {
  const open = view.shown.filter((one) => one.problem);
  const list = find("#work-list table");
  // A problem of the feed is no work for a crew, and would take a line for every detector.
  const ofFeed = [...grouped(open.filter((one) => one.scope === "feed"), (one) => one.problem).values()];
  if (ofFeed.length) list.append(workGroup("The feed", ofFeed.map((own) => workRow(own[0], counted(own.length, "detector")))));
  const sites = grouped(open.filter((one) => one.scope !== "feed"), (one) => one.details.cabinet);
  for (const [title, own] of [...sites].sort(([a], [b]) => !a - !b)) {
    list.append(workGroup(title || "No known site", own.map((one) => workRow(one))));
  }
  const search = find("#search").value.trim();
  const among = `${counted(view.shown.length, "detector")}${search ? ` found by “${search}”` : ""}`;
  find("#work-list p").textContent = `${counted(open.length, "open problem")} among ${among}, by site. ${orderText()}`;
  find("#calendar-note").textContent = view.shown.length > PAPER_LINES ? `The first ${PAPER_LINES} detectors.` : "";
}

// The canvases are drawn again at the fixed sizes of `.paper`, since a browser would only stretch their pixels.
function setPaper(onPaper) {
  if (onPaper === view.onPaper) return;
  view.onPaper = onPaper;
  document.body.classList.toggle("paper", onPaper);
  for (const group of [...find("#work-list table").tBodies]) group.remove();
  find("#calendar-note").textContent = "";
  if (onPaper) buildWorkList();
  drawCharts();
}

addEventListener("beforeprint", () => setPaper(true));
addEventListener("afterprint", () => setPaper(false));
matchMedia("print").onchange = (event) => setPaper(event.matches);
find("#print").onclick = () => print();
