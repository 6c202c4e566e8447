"use strict";

const POLL_MS = 200, PATIENCE_MS = 2500, DASHES = "--";
const LEFT = 36, TOP = 6, BOTTOM = 18;
const ELECTRODES = { positive: "the positive electrode", negative: "the negative electrode", both: "both electrodes" };
const EVENTS = { asystole: "Asystole", vf: "Ventricular fibrillation", vt: "Ventricular tachycardia", pause: "Pause", slow: "Slow", fast: "Fast", af: "Atrial fibrillation", blind: "The rhythm cannot be told" };
const LABEL_COLOURS = { N: "#2e7d32", S: "#1565c0", V: "#c62828", Q: "#90a4ae" };
const element = (id) => document.getElementById(id);
const plots = [
  { canvas: element("trace"), name: "ecg", colour: "#1565c0", mostSeconds: 10, pixelsPerSecond: 90, leastRange: 0.5, hasScale: true },
  { canvas: element("respiration"), name: "respiration", colour: "#2e7d32", mostSeconds: 30, pixelsPerSecond: 20, leastRange: 8 },
];
let state = null, stateAt = 0, frameAt = 0, drawn = "";
// The time at the plots' right edge. It runs a little behind the data, which comes in lumps.
let playhead = 0;

function clock(seconds) {
  const whole = Math.floor(seconds), two = (n) => String(n).padStart(2, "0");
  const minutes = Math.floor(whole / 60);
  return `${minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${two(minutes % 60)}`}:${two(whole % 60)}`;
}

function put(id, value, format = String) {
  const text = value === null ? DASHES : format(value);
  // A screen reader repeats an alert each time that it is written.
  if (element(id).textContent !== text) element(id).textContent = text;
}

function showVitals(now) {
  const whole = (value) => value.toFixed(0), live = now.link === "live";
  document.body.dataset.link = now.link;
  put("link", {
    waiting: "Waiting for a signal",
    live: "Live",
    silent: "The link is silent",
    stopped: `The node has stopped: ${now.stopped}`,
    ended: `The link has ended${now.stopped ? `: ${now.stopped}` : ""}`,
    unreachable: "The receiver has ended or does not answer",
  }[now.link]);
  const events = live ? now.events : [];
  Object.assign(element("events"), { hidden: !events.length, className: events[0] === "blind" ? "blind" : "" });
  put("events", events.map((name) => EVENTS[name]).join(", "));
  put("rate", now.rate, whole);
  put("withheld", now.withheld ?? "");
  put("breathing", now.breathing, whole);
  const breaths = now.breathing === null ? "no steady breaths found" : "over the last half minute";
  put("breathing-note", now.lacks_respiration ? "no respiration signal" : !live || now.lead_off ? "" : breaths);
  put("activity", now.activity, (index) => String(Math.floor(index)));
  put("activity-note", live && now.activity === null ? "no acceleration" : "");
}

function showFacts(now) {
  document.body.dataset.sender = now.sender ?? "";
  element("respiration-plot").hidden = now.lacks_respiration;
  element("lead-off").hidden = !now.lead_off;
  put("lead-off", now.lead_off ? `Lead off: check ${ELECTRODES[now.lead_off] ?? "the electrodes"}` : "");
  put("elapsed", now.end_s, clock);
  for (const id of ["lowest", "highest"]) put(id, now[id], (bpm) => bpm.toFixed(0));
  for (const id of ["mode", "gain", "command"]) put(id, now[id]);
  const times = now.markers.slice(-3).map((marker) => clock(marker.time_s)).join(", ");
  put("markers", now.marker_count, (count) => (times ? `${count} (${count > 3 ? "the last " : ""}at ${times})` : `${count || "none"}`));
  put("battery", now.battery, (volts) => `${volts.toFixed(2)} V`);
  put("temperature", now.temperature, (c) => `${c.toFixed(1)} °C, ${(c * 1.8 + 32).toFixed(1)} °F`);
  put("ratio", now.ratio, (ratio) => ratio.toFixed(1));
  put("loss", now.loss, (loss) => `${(100 * loss).toFixed(1)} % (${now.lost} of ${now.sent} packets)`);
  put("packets", now.packets_per_s, (rate) => `${rate.toFixed(0)} a second`);
  put("estimate", now.estimate, (it) => `An estimated ${it.hours.toFixed(0)} hours at ${it.current_ma.toFixed(1)} mA`);
}

async function poll() {
  try {
    state = await (await fetch("state.json", { signal: AbortSignal.timeout(PATIENCE_MS) })).json();
  } catch {
    showVitals({ link: "unreachable", withheld: "no receiver", rate: null, breathing: null, activity: null });
    setTimeout(poll, 5 * POLL_MS);
    return;
  }
  stateAt = performance.now();
  showVitals(state);
  showFacts(state);
  if (state.link !== "ended") setTimeout(poll, POLL_MS);
}

function advance(now, elapsed) {
  const age = state.age_s + (now - stateAt) / 1000, lag = state.stretch_s + 2 * POLL_MS / 1000;
  const behind = (state.link === "live" ? Math.min(state.end_s, state.end_s - lag + age) : state.end_s) - playhead;
  // Small errors are taken up by a change of speed. After a gap, or in a hidden tab, it jumps.
  const step = Math.abs(behind) > 3 || !drawn ? behind : elapsed * Math.max(0, 1 + behind);
  playhead = Math.min(state.end_s, playhead + step);
}

function fitRange(plot, values, elapsed) {
  const there = values.filter((value) => value !== null);
  if (!there.length) return plot.range ?? [-1, 1];
  const low = Math.min(...there), high = Math.max(...there);
  const middle = (low + high) / 2, half = 0.56 * Math.max(high - low, plot.leastRange);
  const wanted = [middle - half, middle + half], ease = 1 - Math.exp(-elapsed / 0.25);
  const jumps = !plot.range || playhead === state.end_s;
  plot.range = jumps ? wanted : plot.range.map((edge, n) => edge + ease * (wanted[n] - edge));
  return plot.range;
}

function ticks(low, high, most) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = decade * [1, 2, 5, 10].find((factor) => (high - low) / (decade * factor) <= most);
  const found = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) found.push(Number((n * step).toPrecision(12)));
  return found;
}

function draw(plot, elapsed) {
  const { canvas } = plot, width = canvas.clientWidth, height = canvas.clientHeight, floor = height - BOTTOM;
  if (width < 3 * LEFT) return;
  const size = [width, height].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);

  const { start_s: start, fs, values } = state[plot.name];
  const seconds = Math.min(plot.mostSeconds, (width - LEFT) / plot.pixelsPerSecond), from = playhead - seconds;
  const first = Math.max(0, Math.ceil((Math.max(0, from) - start) * fs));
  const visible = values.slice(first, Math.max(first, Math.ceil((playhead - start) * fs)));
  const [low, high] = fitRange(plot, visible, elapsed);
  const x = (time) => LEFT + (width - LEFT) * (time - from) / seconds;
  const y = (value) => floor - (floor - TOP) * (value - low) / (high - low);
  const rule = (colour, ...box) => { pen.fillStyle = colour; pen.fillRect(...box); };
  const label = (colour, align, ...what) => { pen.fillStyle = colour; pen.textAlign = align; pen.fillText(...what); };

  pen.font = "11px system-ui, sans-serif";
  for (const value of plot.hasScale ? ticks(low, high, 7) : []) {
    rule("#e6e9ec", LEFT, Math.round(y(value)), width, 1);
    label("#5b6570", "right", value, LEFT - 5, y(value) + 4);
  }
  rule("#cfd5da", LEFT, floor, width, 1);
  for (const time of ticks(from, playhead, Math.max(1.1 * Math.min(seconds, width / 90), 4))) {
    rule("#e6e9ec", x(time), TOP, 1, floor - TOP);
    if (time >= 0 && Number.isInteger(time)) label("#5b6570", "center", clock(time), x(time), height - 4);
  }

  pen.rect(LEFT, 0, width, floor);
  pen.clip();
  pen.beginPath();
  for (let n = 0; n < visible.length; n++) {
    const at = x(start + (first + n) / fs);
    if (visible[n] === null) {
      while (visible[n + 1] === null) n++;
      rule("#fbe3e3", at, TOP, Math.max(1, x(start + (first + n + 1) / fs) - at), floor - TOP);
    } else {
      // The short stroke keeps a lone sample between two gaps visible.
      if ((visible[n - 1] ?? null) === null) pen.moveTo(at - 0.5, y(visible[n]));
      pen.lineTo(at, y(visible[n]));
    }
  }
  Object.assign(pen, { strokeStyle: plot.colour, lineWidth: 1.6, lineJoin: "round" }).stroke();
  pen.fillStyle = "#c62828";
  for (const time of state.beats_s) {
    pen.beginPath();
    pen.arc(x(time), TOP, 3.5, 0, 2 * Math.PI);
    pen.fill();
  }
  for (const beat of plot.hasScale ? state.labels : []) label(LABEL_COLOURS[beat.label], "center", beat.label, x(beat.time_s), TOP + 16);
  for (const marker of state.markers) {
    rule("#e65100", x(marker.time_s) - 1, TOP, 2, floor - TOP);
    label("#e65100", "left", marker.number, x(marker.time_s) + 5, TOP + 10);
  }
}

function frame(now) {
  requestAnimationFrame(frame);
  const elapsed = (now - frameAt) / 1000;
  frameAt = now;
  if (!state) return;
  advance(now, elapsed);
  const picture = [playhead, state.end_s, state.marker_count, innerWidth, devicePixelRatio].join();
  if (picture !== drawn) for (const plot of plots) draw(plot, elapsed);
  drawn = picture;
}

poll();
requestAnimationFrame(frame);
