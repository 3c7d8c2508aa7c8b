// A line for each detector that the list shows, and a column for each day. Only the lines in view are drawn.

const HEADER = 22;
const PAPER_LINES = 30;
const calendar = { box: find("#calendar"), canvas: find("#calendar canvas"), layers: await unpacked(data.calendar), spot: null };

function calendarCell(detector, day) {
  const [kind, percent, reason] = [0, 1, 2].map((layer) => calendar.layers[(layer * detectors.length + detector.place) * data.days + day]);
  return { kind: data.kinds[kind], percent, reason: data.reasons[reason] };
}

function calendarLayout() {
  const width = calendar.canvas.clientWidth;
  const left = Math.min(190, Math.round(0.3 * width));
  const tall = view.onPaper ? 13 : matchMedia("(pointer: coarse)").matches ? 24 : 15;
  const first = view.onPaper ? 0 : Math.round(calendar.box.scrollTop / tall);
  return { left, step: (width - left) / data.days, tall, first, lines: Math.floor((calendar.box.clientHeight - HEADER) / tall) };
}

// A name loses its end. An id loses its middle, since those of one site differ at the end.
function clippedLabel(pen, detector, width) {
  let text = label(detector);
  const idFits = pen.measureText(`${detector.detector_id} (…`).width <= width;
  const signs = [...(idFits ? text : detector.detector_id)];
  for (let kept = Math.min(signs.length, 60); kept > 1 && pen.measureText(text).width > width; kept--) {
    const end = idFits ? 0 : kept >> 1;
    text = [...signs.slice(0, kept - end), kept < signs.length ? "…" : "", ...signs.slice(signs.length - end)].join("");
  }
  return text;
}

function drawCalendar() {
  const shown = view.onPaper ? view.shown.slice(0, PAPER_LINES) : view.shown;
  calendar.canvas.parentNode.style.height = `${HEADER + calendarLayout().tall * (shown.length + 0.5)}px`;
  calendar.canvas.style.height = `${calendar.box.clientHeight}px`;
  const { pen, width, sharpness } = cleared(calendar.canvas);
  const { left, step, tall, first, lines } = calendarLayout();
  const colours = Object.fromEntries([...data.kinds, "ink"].map((name) => [name, colour(name)]));
  // Edges fall on whole pixels, or narrow cells would blur into stripes.
  const edge = (day) => Math.round((left + day * step) * sharpness) / sharpness;
  const fill = (day, top, height) => pen.fillRect(edge(day), top, Math.max(edge(day + 1) - edge(day) - (step > 6), 1 / sharpness), height);

  labelDays(pen, data.first, data.days, (day) => left + day * step, 7, width);
  pen.fillStyle = colours.ink;
  for (const day of data.degraded) fill(day, HEADER - 6, 3);

  shown.slice(first, first + lines + 1).forEach((detector, line) => {
    const top = HEADER + line * tall;
    pen.font = `${detector === view.chosen ? "bold " : ""}11px system-ui, sans-serif`;
    pen.fillStyle = colours.ink;
    pen.fillText(clippedLabel(pen, detector, left - 6), 0, top + tall / 2);
    const cells = Array.from({ length: data.days }, (_, day) => calendarCell(detector, day));
    cells.forEach(({ kind, percent }, day) => {
      pen.fillStyle = colours[percent ? "good" : kind];
      fill(day, top, tall - 1);
    });
    // Trouble is drawn last, so that it shows where days share a pixel.
    cells.forEach(({ kind, percent }, day) => {
      if (!percent) return;
      pen.globalAlpha = (percent / 100) ** 0.7;
      pen.fillStyle = colours[kind];
      fill(day, top, tall - 1);
    });
    pen.globalAlpha = 1;
  });
  const { spot } = calendar;
  if (spot && spot.line >= first && !view.onPaper) {
    Object.assign(pen, { strokeStyle: colours.ink, lineWidth: 2 });
    pen.strokeRect(edge(spot.day) - 1, HEADER + (spot.line - first) * tall - 1, step + 1, tall + 1);
  }
}

function cellText({ line, day }) {
  const { kind, percent, reason } = calendarCell(view.shown[line], day);
  const fault = reason && ["faulty", "suspected"].includes(kind) ? ` (${reason.replaceAll("_", " ")})` : "";
  const state = !percent ? kind : percent === 100 ? `${kind}${fault}` : `${100 - percent}% good; the rest mainly ${kind}${fault}`;
  const degraded = data.degraded.includes(day) ? ", a degraded day" : "";
  return `${label(view.shown[line])}\n${fullDay(dayAfter(data.first, day))}${degraded}: ${state}`;
}

function chooseCell(spot) {
  calendar.spot = spot;
  find("#calendar-readout").textContent = spot ? cellText(spot) : "Choose a cell for its day and state, or use the arrow keys.";
  find("#calendar-steps").hidden = !spot;
  const { tall, first, lines } = calendarLayout();
  calendar.box.scrollTop = spot ? tall * clamped(first, spot.line - lines + 1, spot.line) : 0;
  drawCalendar();
}

function cellAfter(key) {
  if (!calendar.spot) return view.shown.length && { line: Math.min(calendarLayout().first, view.shown.length - 1), day: data.days - 1 };
  const { lines } = calendarLayout();
  return {
    line: stepped(calendar.spot.line, key, view.shown.length, { ArrowUp: -1, ArrowDown: 1, PageUp: -lines, PageDown: lines, Home: 0, End: 0 }),
    day: stepped(calendar.spot.day, key, data.days, { ArrowLeft: -1, ArrowRight: 1 }),
  };
}

function cellAt(x, y) {
  const { left, step, tall, first } = calendarLayout();
  const line = first + Math.floor((y - HEADER) / tall);
  const day = x < left ? data.days - 1 : Math.min(Math.floor((x - left) / step), data.days - 1);
  return y >= HEADER && line < view.shown.length && { line, day };
}

const revealCell = () => calendar.spot && reveal(view.shown[calendar.spot.line]);
pointable(calendar.canvas, { at: cellAt, after: cellAfter, choose: chooseCell, tip: cellText, enter: revealCell });
// A finger is wider than a day.
find("#day-before").onclick = () => chooseCell(cellAfter("ArrowLeft"));
find("#day-after").onclick = () => chooseCell(cellAfter("ArrowRight"));
find("#to-list").onclick = revealCell;
calendar.box.onscroll = drawCalendar;
