// Plots over time that zoom and move together. A report's own script may add views that follow a chosen moment.
const MARGIN = 52, AXIS = 20, SHORTEST_S = 0.25;
const LINE_COLOURS = ["#1565c0", "#e65100"], BEAT_COLOURS = ["#2e7d32", "#e65100"];
const STATE_COLOURS = ["#b0bec5", null, "#ffb74d", "#ba68c8", "#e57373", "#8d6e63"];
const view = { start: 0, end: 1, moment: null };
const painters = [];
let content;

async function unpack({ step, middle, data }) {
  const deflated = Uint8Array.from(atob(data), (char) => char.charCodeAt(0));
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const values = new Float64Array(bytes.length / 2);
  for (let n = 0, sum = 0; n < values.length; n++) {
    sum = (sum + bytes[n] + (bytes[values.length + n] << 8)) << 16 >> 16;
    values[n] = sum === -32768 ? NaN : middle + step * sum;
  }
  return values;
}

async function unpackAll(node) {
  if (node === null || typeof node !== "object") return node;
  if ("middle" in node) return unpack(node);
  for (const key of Object.keys(node)) node[key] = await unpackAll(node[key]);
  return node;
}

function element(parent, tag, text = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

function clock(seconds, decimals = 0) {
  const rounded = Number((seconds + (content.origin ?? 0)).toFixed(decimals)), minutes = Math.floor(rounded / 60);
  const rest = (rounded % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  return minutes < 60 ? `${minutes}:${rest}` : `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

function ticks(low, high, count, steps) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = [...(steps ?? []), power, 2 * power, 5 * power, 10 * power].find((s) => s >= rough && s < 5 * rough);
  const found = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) found.push(n * step);
  return { found, decimals: Math.max(0, -Math.floor(Math.log10(step))) };
}

function addKey(heading, label, colour) {
  const entry = element(heading, "span");
  element(entry, "i").style.background = colour;
  entry.append(label);
}

// Paints the canvas with each change of view, unless it has no room, as in a hidden frame.
function addCanvas(parent, label, paint) {
  const canvas = element(parent, "canvas");
  canvas.setAttribute("aria-label", label);
  painters.push(() => canvas.clientWidth > MARGIN && paint(canvas));
  return canvas;
}

function clear(canvas) {
  const scale = devicePixelRatio, width = canvas.clientWidth, height = canvas.clientHeight - AXIS;
  Object.assign(canvas, { width: width * scale, height: (height + AXIS) * scale });
  const pen = canvas.getContext("2d");
  pen.scale(scale, scale);
  Object.assign(pen, { font: "11px system-ui, sans-serif", fillStyle: "#5b6570" });
  return { pen, width, height };
}

// Centred on `x`, but moved in from the edge so that all of it shows.
function labelBelow({ pen, width, height }, text, x) {
  pen.textAlign = "center";
  pen.fillText(text, Math.min(x, width - pen.measureText(text).width / 2 - 1), height + 14);
}

// `pen.restore()` ends it.
function clipToPlot({ pen, width, height }) {
  pen.save();
  pen.beginPath();
  pen.rect(MARGIN, 0, width, height);
  pen.clip();
}

// Clears a canvas, draws its axes, and gives the maps from values to pixels. Without a range it has no scale of heights.
function frame(canvas, [left, right], range, xLabel) {
  let [low, high] = range ?? [];
  const sheet = clear(canvas), { pen, width, height } = sheet;
  if (!(high > low)) [low, high] = Number.isFinite(low) ? [low - 1, low + 1] : [0, 1];
  const spare = (high - low) * 0.08;
  const x = (value) => MARGIN + (value - left) / (right - left) * (width - MARGIN);
  const y = (value) => height * (high + spare - value) / (high - low + 2 * spare);
  Object.assign(pen, { strokeStyle: "#e6e9ec", textAlign: "right" });
  const across = ticks(low, high, 5), along = ticks(left, right, width / 110, right - left > 100 && xLabel === clock ? [15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600] : []);
  for (const value of range ? across.found : []) {
    pen.strokeRect(MARGIN, y(value), width, 0);
    pen.fillText(value.toFixed(across.decimals), MARGIN - 6, y(value) + 4);
  }
  for (const value of along.found) {
    pen.strokeRect(x(value), 0, 0, height);
    labelBelow(sheet, xLabel(value, along.decimals), x(value));
  }
  clipToPlot(sheet);
  return { ...sheet, x, y };
}

// Of the strips that a trace holds in full, the one with these samples. It is [first, stop, place among those held].
function stripWith(trace, first, stop) {
  return trace.strips.find((strip) => strip[0] <= first && stop <= strip[1]);
}

// Points [time, low, high] of a trace over a span, about one for each pixel, from its samples where it has them.
function pointsOf(trace, pixels, span = view) {
  const origin = trace.start ?? 0, first = Math.max(Math.floor((span.start - origin) * trace.fs) - 1, 0);
  const last = Math.min(Math.ceil((span.end - origin) * trace.fs) + 1, Math.ceil(content.seconds * trace.fs));
  const group = Math.max(Math.floor((last - first) / Math.max(pixels, 1)), 1), points = [];
  for (let n = first - first % group; n < last; n += group) {
    let low = NaN, high = NaN;
    const widen = (from, to) => { if (from === from) [low, high] = [low < from ? low : from, high > to ? high : to]; };
    const strip = trace.strips && stripWith(trace, n, Math.min(n + group, last));
    if (trace.lows && (group >= trace.bin * 4 || !strip)) {
      for (let bin = Math.floor(n / trace.bin); bin * trace.bin < n + group; bin++) widen(trace.lows[bin], trace.highs[bin]);
    } else {
      const at = strip ? strip[2] + n - strip[0] : n;
      for (const value of trace.samples.subarray(at, at + group)) widen(value, value);
    }
    points.push([origin + n / trace.fs, low, high]);
  }
  return points;
}

function stroke({ pen, x, y }, points, colour) {
  let drawing = false;
  pen.beginPath();
  for (const [time, low, high] of points) {
    if (Number.isFinite(low)) {
      pen[drawing ? "lineTo" : "moveTo"](x(time), y(low));
      pen.lineTo(x(time) + (drawing ? 0 : 1), y(high));
    }
    drawing = Number.isFinite(low);
  }
  Object.assign(pen, { strokeStyle: colour, lineWidth: 1.2, lineJoin: "round" }).stroke();
}

function rangeOf(points) {
  const known = points.filter((point) => Number.isFinite(point[1]));
  return [Math.min(...known.map((point) => point[1])), Math.max(...known.map((point) => point[2]))];
}

function runningSum(values) {
  let sum = 0;
  return values.map((value) => (sum += value));
}

// Adds the keys of the beat marks to a heading, and gives a function that draws the marks of a span.
function beatMarks(heading, beats = {}) {
  const rows = Object.entries(beats).map(([label, gaps], n) => {
    addKey(heading, label, BEAT_COLOURS[n]);
    return runningSum(gaps);
  });
  return ({ pen, x, height }, span) => rows.forEach((times, n) => {
    const near = times.filter((time) => time >= span.start && time <= span.end);
    pen.fillStyle = BEAT_COLOURS[n];
    if (near.length < 400) for (const time of near) pen.fillRect(x(time) - 1.5, n ? height - 7 : 0, 3, 7);
  });
}

function markMoment({ pen, x, height }) {
  pen.fillStyle = "#1d232a";
  if (view.moment !== null) pen.fillRect(x(view.moment), 0, 1, height);
}

function shadeStates({ pen, x, height }) {
  const states = content.states, stop = Math.min(Math.ceil(view.end), states.length);
  pen.globalAlpha = 0.45;
  for (let start = Math.max(Math.floor(view.start) - 1, 0), end; start < stop; start = end) {
    for (end = start + 1; end < stop && states[end] === states[start];) end++;
    pen.fillStyle = STATE_COLOURS[states[start]] ?? "transparent";
    pen.fillRect(x(start + 0.5), 0, Math.max(x(end) - x(start), 1), height);
  }
  pen.globalAlpha = 1;
}

function addPanel(parent, panel) {
  const section = element(parent, "section"), heading = element(section, "h2", panel.title);
  if (panel.traces.length > 1) panel.traces.forEach((trace, n) => addKey(heading, trace.name, LINE_COLOURS[n]));
  const markBeats = beatMarks(heading, panel.beats);
  if (panel.states) for (const state of new Set(content.states)) if (STATE_COLOURS[state]) addKey(heading, content.stateNames[state], STATE_COLOURS[state]);
  steer(addCanvas(section, panel.title, (canvas) => {
    const lines = panel.traces.map((trace) => pointsOf(trace, canvas.clientWidth));
    const plot = frame(canvas, [view.start, view.end], rangeOf(lines.flat()), clock);
    if (panel.states) shadeStates(plot);
    [...lines.entries()].reverse().forEach(([n, points]) => stroke(plot, points, LINE_COLOURS[n]));
    markBeats(plot, view);
    markMoment(plot);
  }));
}

// The recorded signal. Of a long one, the page holds only some strips in full.
function signal() {
  return (content.ecg ?? content.panels)[0].traces[0];
}

// The start and end of the strip that is nearest to `time`.
function nearestStrip(time) {
  const { strips, fs, start = 0 } = signal(), away = ([first, end]) => Math.max(first - time, time - end);
  return strips.map(([first, stop]) => [start + first / fs, start + stop / fs]).reduce((best, strip) => (away(strip) < away(best) ? strip : best));
}

function repaint() {
  painters.forEach((paint) => paint());
}

function show(start, end) {
  const length = Math.min(Math.max(end - start, SHORTEST_S), content.seconds);
  view.start = Math.min(Math.max((start + end - length) / 2, 0), content.seconds - length);
  view.end = view.start + length;
  const partly = signal().isWhole ? "" : ` (full detail in ${signal().strips.length} strips)`;
  document.getElementById("span").textContent = `${clock(view.start, 1)} to ${clock(view.end, 1)}${partly}`;
  repaint();
}

function zoom(factor, centre) {
  // Close up, only the strips have anything more to show, so the view goes to the nearest one.
  const [start, end] = nearestStrip(centre), isBetween = centre < start || centre > end;
  if (factor < 1 && !signal().isWhole && isBetween && (view.end - view.start) * factor < 2 * (end - start)) return show(start, end);
  show(centre + (view.start - centre) * factor, centre + (view.end - centre) * factor);
}

function steer(canvas) {
  const perPixel = () => (view.end - view.start) / (canvas.clientWidth - MARGIN);
  const timeAt = (event) => view.start + (event.offsetX - MARGIN) * perPixel();
  let grabbed = null, dragged = false;
  canvas.addEventListener("wheel", (event) => {
    if (!(event.ctrlKey || event.metaKey || event.altKey || event.shiftKey)) return;
    event.preventDefault();
    // With Shift held, a browser turns the wheel sideways.
    zoom((event.deltaY || event.deltaX) > 0 ? 1.5 : 1 / 1.5, timeAt(event));
  }, { passive: false });
  canvas.onpointerdown = (event) => { [grabbed, dragged] = [event.clientX, false]; canvas.setPointerCapture(event.pointerId); };
  canvas.onpointermove = (event) => {
    if (grabbed === null || (!dragged && Math.abs(event.clientX - grabbed) < 4)) return;
    const shift = (grabbed - event.clientX) * perPixel();
    [grabbed, dragged] = [event.clientX, true];
    show(view.start + shift, view.end + shift);
  };
  canvas.onpointerup = (event) => {
    if (!dragged) view.moment = content.ecg ? momentNear(timeAt(event)) : timeAt(event);
    grabbed = null;
    repaint();
  };
}

(async () => {
  content = await unpackAll(JSON.parse(document.getElementById("content").textContent));
  const main = document.querySelector("main");
  for (const panel of content.panels) addPanel(main, panel);
  if (content.ecg) addViews(main);
  const centre = () => (view.moment !== null && view.moment >= view.start && view.moment <= view.end ? view.moment : (view.start + view.end) / 2);
  const slide = (share) => show(view.start + share * (view.end - view.start), view.end + share * (view.end - view.start));
  const actions = { in: () => zoom(1 / 3, centre()), out: () => zoom(3, centre()), earlier: () => slide(-0.8), later: () => slide(0.8), all: () => show(0, content.seconds) };
  for (const [id, action] of Object.entries(actions)) document.getElementById(id).onclick = action;
  addEventListener("resize", repaint);
  actions.all();
  document.body.dataset.ready = "yes";
})();
