// The list. Only one page of it is in the document at a time, so a large network opens as fast as a small one.

const PAGE_ROWS = 25;

const columns = [
  ["detector_id", "Detector"],
  ["name", "Name"],
  ["site", "Site"],
  ["road", "Road", (one) => `${one.road} ${one.direction}`.trim()],
  ["problem", "Problem", problemText],
  ["since", "Since", sinceText],
  ["recurrence", "Recurrence"],
  ["days", "Days"],
  ["good_share", "Good", (one) => (one.good_share === null ? "" : `${(100 * one.good_share).toFixed(1)}%`)],
  ["diagnosis", "Diagnosis"],
]
  .map(([key, title, text = (one) => String(one[key])]) => ({ key, title, text }))
  .filter(({ key }) => !["name", "road"].includes(key) || detectors.some((one) => one[key]))
  .filter(({ key }) => key !== "site" || detectors.some((one) => !label(one).includes(one.site)));

function buildHeader() {
  const cells = columns.map((column) => {
    const onclick = () => sortBy(column, view.column === column ? -view.sign : 1);
    return element("th", { className: column.key, scope: "col", onclick }, button(column.title));
  });
  find("#list thead tr").replaceChildren(...cells);
}

// By the text that the cells show, or by their numbers. Empty cells go last, whichever the direction.
function sorted(found) {
  const { key, text } = view.column;
  const keyed = found.map((one) => [["days", "good_share"].includes(key) ? one[key] : text(one) || null, one]);
  keyed.sort(([a], [b]) => {
    if (a === null || b === null) return (a === null) - (b === null);
    return view.sign * (typeof a === "number" ? a - b : collator.compare(a, b));
  });
  return keyed.map(([, one]) => one);
}

function matching() {
  const onlyProblems = find("#only-problems").checked;
  const found = searched(detectors.filter((one) => one.problem || !onlyProblems), find("#search").value);
  return view.column ? sorted(found) : found;
}

function orderText() {
  if (view.column) return `Sorted by ${view.column.title.toLowerCase()}, ${view.sign > 0 ? "ascending" : "descending"}.`;
  if (find("#search").value.trim()) return "Best match first, then worst first.";
  return "Worst first: proved problems, then suspected ones, each by least good time.";
}

// The cells that the work list has too.
function problemParts(one) {
  return [swatch(kindOf(one)), problemText(one), ...(one.acknowledged ? [" ", element("mark", {}, "acknowledged")] : [])];
}

function diagnosisParts(one) {
  return [one.diagnosis, ...(one.details.why ? [" ", element("span", { className: "why" }, `Why: ${one.details.why}`)] : [])];
}

function rowOf(detector) {
  const cells = {};
  for (const { key, text } of columns) cells[key] = element("td", { className: key, textContent: text(detector) });
  const row = element("tr", { className: detector === view.chosen ? "chosen" : "", tabIndex: -1 }, ...Object.values(cells));
  if (!detector.problem) return row;
  cells.detector_id.replaceChildren(button(detector.detector_id, null, { ariaExpanded: String(detector === view.chosen) }));
  cells.problem.replaceChildren(...problemParts(detector));
  cells.diagnosis.replaceChildren(...diagnosisParts(detector));
  cells.recurrence.toggleAttribute("data-new", detector.recurrence === "new");
  row.dataset.problem = detector.place;
  row.onclick = () => {
    view.chosen = detector === view.chosen ? null : detector;
    draw();
    find(`[data-problem="${detector.place}"] button`).focus({ preventScroll: true });
    find(`[data-problem="${detector.place}"]`).scrollIntoView({ block: "nearest" });
  };
  return row;
}

function drawList() {
  const { shown, chosen, page } = view;
  const listed = shown.slice(page * PAGE_ROWS, (page + 1) * PAGE_ROWS);
  const rows = listed.flatMap((one) => (one === chosen && one.problem ? [rowOf(one), evidenceRow(one)] : [rowOf(one)]));
  find("#list tbody").replaceChildren(...rows);
  columns.forEach((column, place) => {
    find("#list thead tr").cells[place].ariaSort = column !== view.column ? null : view.sign > 0 ? "ascending" : "descending";
  });
  const pages = Math.ceil(shown.length / PAGE_ROWS);
  find("#order").textContent = shown.length ? orderText() : "No detector matches.";
  find("#restore").hidden = !view.column;
  find("#pages").hidden = pages < 2;
  find("#pages span").textContent = `Page ${page + 1} of ${pages}`;
  find("#previous").disabled = page === 0;
  find("#next").disabled = page + 1 >= pages;
  find("#count").textContent = `${shown.length.toLocaleString("en")} of ${detectors.length.toLocaleString("en")} shown`;
}
