// One detector's readings over time, beside what was expected. A reading that is off the scale is marked beyond it.

async function unpackedCharts(charts) {
  const [points, limits, extremes] = await Promise.all([charts.points, charts.limits, charts.extremes].map(unpacked));
  return { ...charts, points, limits: new Float32Array(limits.buffer), extremes: new Float32Array(extremes.buffer) };
}

const figure = (value, digits) =>
  value.toLocaleString("en", { maximumSignificantDigits: digits, notation: Math.abs(value) >= 1e9 ? "scientific" : "standard" }).replace("-", "−");

// `onset` is in points, and negative if the problem began before the chart. `readout` is the element for a point's text.
function chartOf(charts, number, { title, onset, since, readout }) {
  const { length, days, first, hours } = charts;
  const { highest, none, faulty, above, below } = data.bytes;
  const [readings, expected, marks] = [0, 1, 2].map((layer) => charts.points.subarray((3 * number + layer) * length).subarray(0, length));
  const [low, high] = charts.limits.subarray(2 * number);
  const extremes = charts.extremes.subarray(2 * number * days).subarray(0, 2 * days);
  const canvas = element("canvas", { role: "application", ariaLabel: `${title}. The arrow keys move along it.` });
  const [LEFT, TOP] = [44, 28];
  const x = (point) => LEFT + (point / length) * (canvas.clientWidth - LEFT - 6);
  const isSilent = (point) => readings[point] === none && !(marks[point] & (above | below));
  let cursor = null;

  function draw() {
    const { pen, width, height } = cleared(canvas);
    const bottom = height - 28;
    const y = (value) => bottom - (value / highest) * (bottom - TOP);
    const paint = (name, alpha, holds, shape) => {
      pen.beginPath();
      for (let point = 0; point < length; point++) if (holds(point)) shape(point);
      Object.assign(pen, { fillStyle: colour(name), globalAlpha: alpha });
      pen.fill();
      pen.globalAlpha = 1;
    };
    const band = (point) => pen.rect(x(point), TOP, x(point + 1) - x(point), bottom - TOP);
    const arrow = (base, tip) => (point) => {
      pen.moveTo(x(point + 0.5) - 3.5, base);
      pen.lineTo(x(point + 0.5) + 3.5, base);
      pen.lineTo(x(point + 0.5), tip);
    };
    if (hours) paint("silent", 0.14, isSilent, band);
    paint("faulty", 0.14, (point) => marks[point] & faulty, band);
    paint("faulty", 1, (point) => marks[point] & above, arrow(TOP - 2, TOP - 9));
    paint("faulty", 1, (point) => marks[point] & below, arrow(bottom + 3, bottom + 10));

    const labelled = labelDays(pen, first, days, (day) => x((day * length) / days), height - 9, width);
    pen.fillStyle = colour("line");
    for (const day of hours ? Array(days).keys() : labelled) pen.fillRect(x((day * length) / days), TOP, 1, bottom - TOP + 4);
    pen.fillStyle = colour("ink");
    const start = x(Math.max(onset, 0));
    if (onset >= 0) pen.fillRect(start, 3, 1, bottom - 3);
    const text = `${onset < 0 ? "← " : ""}since ${since}`;
    const room = width - start > pen.measureText(text).width + 8;
    pen.textAlign = room ? "left" : "right";
    if (since) pen.fillText(text, start + (room ? 4 : -4), 9);
    if (cursor !== null) pen.strokeRect(x(cursor) - 1, TOP, x(1) - x(0) + 2, bottom - TOP);
    if (readings.every((_, point) => isSilent(point) && expected[point] === none)) {
      pen.textAlign = "center";
      pen.fillText(hours ? "Silent, and nothing to estimate from." : "The history has no full day.", x(length / 2), y(highest / 2));
      return;
    }
    Object.assign(pen, { textAlign: "right", fillStyle: colour("faint"), lineCap: "round", lineJoin: "round" });
    for (const share of [0, 0.5, 1]) {
      const notation = Math.max(high, -low) > 99999 ? "compact" : "standard";
      pen.fillText((low + share * (high - low)).toLocaleString("en", { maximumSignificantDigits: 3, notation }), LEFT - 6, y(share * highest));
    }
    for (const [values, style] of [[expected, "expected"], [readings, "ink"]]) {
      pen.beginPath();
      values.forEach((value, point) => {
        if (value === none) return;
        if (!point || values[point - 1] === none) pen.moveTo(x(point + 0.2), y(value));
        pen.lineTo(x(point + 0.5), y(value));
      });
      Object.assign(pen, { strokeStyle: colour(style), lineWidth: 1.1 });
      pen.stroke();
    }
  }

  // A byte gives a value only to 1/250 of the axis.
  function about(byte) {
    const unit = 10 ** Math.ceil(Math.log10((high - low) / highest / 2));
    return `about ${figure(Math.round((low + (byte / highest) * (high - low)) / unit) * unit, 4)}`;
  }

  function pointText({ point }) {
    const day = Math.floor((point * days) / length);
    const parts = [
      readings[point] !== none && about(readings[point]),
      isSilent(point) && (hours ? "silent" : "too few readings"),
      marks[point] & above && `off the scale, up to ${figure(extremes[2 * day + 1], 7)} that day`,
      marks[point] & below && `off the scale, down to ${figure(extremes[2 * day], 7)} that day`,
      expected[point] !== none && `expected ${about(expected[point])}`,
      marks[point] & faulty && "faulty or suspected",
    ];
    return `${title}\n${fullDay(dayAfter(first, day))}${hours ? ` ${hours[point]}` : ""}: ${parts.filter(Boolean).join("; ")}`;
  }

  const stride = hours ? length / days : 7;
  const steps = { ArrowLeft: -1, ArrowRight: 1, PageUp: -stride, PageDown: stride };
  pointable(canvas, {
    at: (left) => ({ point: clamped(Math.floor((left - LEFT) / (x(1) - x(0))), 0, length - 1) }),
    after: (key) => !["ArrowUp", "ArrowDown"].includes(key) && { point: stepped(cursor ?? length, key, length, steps) },
    choose: (spot) => {
      cursor = spot.point;
      readout.textContent = pointText(spot).split("\n").at(-1);
      draw();
    },
    tip: pointText,
  });
  const [least, most] = [Math.min(...extremes), Math.max(...extremes)];
  const beyond = [most > 0 && `▲ up to ${figure(most, 7)}`, least < 0 && `▼ down to ${figure(least, 7)}`].filter(Boolean);
  return { canvas, draw, beyond: beyond.length ? `Off the scale: ${beyond.join(", ")}` : "" };
}
