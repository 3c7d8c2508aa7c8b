// The data, and what every part of the page uses. Users' text is only ever set as text, never as markup.

const data = JSON.parse(document.getElementById("data").textContent);
const problems = JSON.parse(new TextDecoder().decode(await unpacked(data.problems)));

// Those with a problem come first, so `place` is also the index into `problems`.
const detectors = data.columns.detector_id.map((_, place) => {
  const detector = { place, details: problems[place] };
  for (const name in data.columns) detector[name] = data.columns[name][place];
  return detector;
});

// `shown` is the detectors that match the search, in the list's order. `chosen` is the one that is open in the list.
const view = { shown: detectors, chosen: null, page: 0, column: null, sign: 1, onPaper: false };

const collator = new Intl.Collator("en", { numeric: true });
const find = (selector) => document.querySelector(selector);
const slug = (name) => name.replaceAll(" ", "-");
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${slug(name)}`);
const clamped = (value, low, high) => Math.max(low, Math.min(value, high));
const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
const label = (one) => (one.name && one.name !== one.detector_id ? `${one.detector_id} (${one.name})` : one.detector_id);
const dayAfter = (first, days) => new Date(Date.parse(first) + days * 86400000);
const dayText = (day, parts) => day.toLocaleDateString("en-GB", { timeZone: "UTC", day: "numeric", month: "short", ...parts });
const fullDay = (day) => dayText(day, { weekday: "short", year: "numeric" }).replace(",", "");
const swatch = (kind) => element("i", { className: slug(kind) });
const button = (textContent, onclick, properties) => element("button", { type: "button", textContent, onclick, ...properties });

// The word of the map's key.
function kindOf(one) {
  if (!one.problem) return one.retired ? "not in service" : "no problem";
  return one.problem === "gap" ? "silent" : one.suspected ? "suspected" : "faulty";
}

function problemText(one) {
  if (one.problem === "gap") return one.details.partly ? "partly silent" : "silent";
  return `${one.suspected ? "suspected " : ""}${one.problem.replaceAll("_", " ")}`;
}

function sinceText(one) {
  if (!one.since) return "";
  return one.details.hour ? `${one.since} ${one.details.hour}` : `${one.since}${one.since_exact ? "" : " or earlier"}`;
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

async function unpacked(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < binary.length; index++) bytes[index] = binary.charCodeAt(index);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

// A cleared canvas, measured in CSS pixels and as sharp as the screen or the printer.
function cleared(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const sharpness = view.onPaper ? 3 : devicePixelRatio;
  canvas.width = Math.round(width * sharpness);
  canvas.height = Math.round(height * sharpness);
  const pen = canvas.getContext("2d");
  pen.scale(sharpness, sharpness);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return { pen, width, height, sharpness };
}

// Labels as many days as have room, from `x(day)` on, and returns those days.
function labelDays(pen, first, days, x, y, width) {
  const step = x(1) - x(0);
  const every = [1, 2, 7, 14, 28, 56, 91, 182].find((count) => count * step >= 52) ?? Math.ceil(52 / step);
  const labelled = [];
  pen.fillStyle = colour("faint");
  for (let day = 0; day < days; day += every) {
    const text = dayText(dayAfter(first, day), days > 366 ? { day: undefined, year: "2-digit" } : {});
    if (x(day) + pen.measureText(text).width <= width) pen.fillText(text, x(day), y);
    labelled.push(day);
  }
  return labelled;
}
