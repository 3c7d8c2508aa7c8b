// The detectors that the list shows, by their coordinates. There is no base map, which would need a network.

const KM_A_DEGREE = 111.2;
const REACH = 14; // pixels around a click within which every detector is offered
const MOST_LABELS = 20;
const map = { canvas: find("#map canvas"), places: [], spot: null };
find("#map").hidden = !detectors.some((one) => one.coordinates);

// From coordinates to pixels, such that these detectors fill the canvas. North is up.
function projection(framed, width, height) {
  const [, origin] = framed[0].coordinates;
  const east = (longitude) => ((longitude - origin + 540) % 360) - 180; // a network may straddle the date line
  const span = (values) => values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
  const [south, north] = span(framed.map((one) => one.coordinates[0]));
  const [left, right] = span(framed.map((one) => east(one.coordinates[1])));
  const narrowing = Math.cos(((south + north) / 2) * (Math.PI / 180));
  const scale = Math.min(Math.max(width - 50, 1) / Math.max((right - left) * narrowing, 0.01), Math.max(height - 60, 1) / Math.max(north - south, 0.01));
  const place = ([latitude, longitude]) => [
    width / 2 + (east(longitude) - (left + right) / 2) * narrowing * scale,
    height / 2 - 8 - (latitude - (south + north) / 2) * scale,
  ];
  return { place, pixelsAKilometre: scale / KM_A_DEGREE };
}

// Detectors within about ten metres are one place. Places, and the detectors of each, are in the list's order.
function placesOf(placed, project) {
  const places = new Map();
  for (const one of placed) {
    const key = one.coordinates.map((degrees) => Math.round(degrees * 1e4)).join();
    if (!places.has(key)) places.set(key, { at: project(one.coordinates), detectors: [] });
    places.get(key).detectors.push(one);
  }
  return [...places.values()];
}

// With the name that the work list has for each, where no earlier label is in the way.
function labelPlaces(pen, places, width) {
  const taken = [];
  for (const { at: [x, y], detectors: own } of places) {
    const one = own.find(({ problem }) => problem);
    const text = one.site || one.detector_id;
    const wide = pen.measureText(text).width;
    const left = x + 11 + wide <= width ? x + 11 : x - 11 - wide;
    if (left < 0 || taken.some((other) => Math.abs(other.y - y) < 12 && left < other.left + other.wide && other.left < left + wide)) continue;
    pen.fillText(text, left, y);
    taken.push({ left, wide, y });
  }
}

function drawMap() {
  if (find("#map").hidden) return;
  const { pen, width, height } = cleared(map.canvas);
  const placed = view.shown.filter((one) => one.coordinates);
  const unplaced = view.shown.length - placed.length;
  find("#map-note").textContent = unplaced ? `${unplaced.toLocaleString("en")} without coordinates.` : "";
  map.places = [];
  if (!placed.length) return;
  const { place, pixelsAKilometre } = projection(placed, width, height);
  const colours = Object.fromEntries([...Object.keys(STATE_WORDS), "line", "ink"].map((name) => [name, colour(name)]));
  const wedge = ([x, y], radius, style, from = 0, to = 1) => {
    pen.beginPath();
    pen.moveTo(x, y);
    pen.arc(x, y, radius, 2 * Math.PI * (from - 0.25), 2 * Math.PI * (to - 0.25));
    pen.fillStyle = style;
    pen.fill();
  };
  if (view.shown.length < detectors.length) {
    for (const one of detectors) if (one.coordinates) wedge(place(one.coordinates), 2, colours.line);
  }
  map.places = placesOf(placed, place);
  const size = map.places.length > 1000 ? 1.5 : map.places.length > 150 ? 3 : 4.5;
  const troubled = (one) => one.detectors.some(({ problem }) => problem);
  // A place has a wedge for each of its detectors. Problems are drawn last, so that nothing hides them.
  for (const one of [...map.places].reverse().sort((a, b) => troubled(a) - troubled(b))) {
    const { at, detectors: own } = one;
    const radius = size * (troubled(one) ? 1.4 : 1) * (own.length > 1 ? 1.25 : 1);
    own.forEach((detector, number) => wedge(at, radius, colours[kindOf(detector)], number / own.length, (number + 1) / own.length));
  }
  pen.fillStyle = colours.ink;
  labelPlaces(pen, map.places.filter(troubled).slice(0, MOST_LABELS), width);
  const ringed = map.places[map.spot?.[0]] ?? map.places.find((one) => one.detectors.includes(view.chosen));
  if (ringed && !view.onPaper) {
    pen.beginPath();
    pen.arc(...ringed.at, REACH, 0, 2 * Math.PI);
    pen.strokeStyle = colours.ink;
    pen.stroke();
  }
  const power = 10 ** Math.floor(Math.log10(100 / pixelsAKilometre));
  const kilometres = [5, 2, 1].map((digit) => digit * power).find((length) => length * pixelsAKilometre <= 100.01);
  pen.fillStyle = colours.ink;
  pen.fillRect(0, height - 7, kilometres * pixelsAKilometre, 2);
  pen.fillText(`${+kilometres.toPrecision(1)} km`, kilometres * pixelsAKilometre + 6, height - 6);
}

// A spot is a list of indexes into map.places, nearest first.
function placesAt(x, y) {
  const distances = map.places.map(({ at }, number) => [Math.hypot(at[0] - x, at[1] - y), number]);
  const near = distances.filter(([away]) => away <= REACH).sort(([a], [b]) => a - b);
  return near.length && near.map(([, number]) => number);
}

function placeAfter(key) {
  const steps = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1, PageUp: -10, PageDown: 10 };
  return map.places.length && [map.spot ? stepped(map.spot[0], key, map.places.length, steps) : 0];
}

const detectorsAt = (spot) => spot.flatMap((number) => map.places[number].detectors);
const stateOf = (one) => `${label(one)}: ${one.problem ? problemText(one) : kindOf(one)}`;

function placesText(spot) {
  const lines = detectorsAt(spot).map(stateOf);
  return [...lines.slice(0, 6), ...(lines.length > 6 ? [`and ${lines.length - 6} more`] : [])].join("\n");
}

function choosePlaces(spot) {
  map.spot = spot;
  const offer = (one) => element("button", { type: "button", onclick: () => reveal(one) }, swatch(kindOf(one)), stateOf(one));
  const hint = "Choose a point for all its detectors, or use the arrow keys.";
  find("#map-readout").replaceChildren(...(spot ? detectorsAt(spot).map(offer) : [hint]));
  drawMap();
}

pointable(map.canvas, {
  at: placesAt,
  after: placeAfter,
  choose: choosePlaces,
  tip: placesText,
  enter: () => find("#map-readout button")?.focus(),
});
