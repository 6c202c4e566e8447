// The rhythm in the rate report: a time line of events, the intervals between beats, and the counts by the hour.
const LABEL_COLOURS = { N: "#2e7d32", S: "#1565c0", V: "#c62828", Q: "#90a4ae" };
const EVENT_COLOUR = "#c62828", BLIND_COLOUR = "#90a4ae", LANE = 16, LONGEST_PLOTTED_S = 2.5;

function labelOf(beat) {
  return "NSVQ"[content.rhythm.labels[beat]];
}

function addLabelKeys(heading) {
  const names = { N: "normal", S: "supraventricular", V: "ventricular", Q: "unsure" };
  for (const [label, name] of Object.entries(names)) addKey(heading, `${label} ${name}`, LABEL_COLOURS[label]);
}

// The numbers of the beats in a span.
function beatsWithin({ start, end }) {
  const times = (content.rhythm.times ??= runningSum(content.rhythm.gaps));
  return [...times.keys()].filter((beat) => times[beat] >= start && times[beat] <= end);
}

function writeLabels({ pen, x }, span) {
  Object.assign(pen, { textAlign: "center", font: "bold 13px system-ui, sans-serif" });
  for (const beat of beatsWithin(span)) {
    pen.fillStyle = LABEL_COLOURS[labelOf(beat)];
    pen.fillText(labelOf(beat), x(content.rhythm.times[beat]), 21);
  }
}

function addTimeLine(parent) {
  const lanes = Object.entries(content.rhythm.lanes), section = element(parent, "section");
  element(section, "h2", "Events");
  const canvas = addCanvas(section, "Events", (canvas) => {
    const plot = frame(canvas, [view.start, view.end], null, clock), { pen, x } = plot;
    lanes.forEach(([name, spans], lane) => {
      pen.fillStyle = name === "blind" ? BLIND_COLOUR : EVENT_COLOUR;
      for (const [start, end] of spans) pen.fillRect(x(start), lane * LANE + 3, Math.max(x(end) - x(start), 1.5), LANE - 6);
    });
    markMoment(plot);
    pen.restore();
    Object.assign(pen, { fillStyle: "#5b6570", textAlign: "right" });
    lanes.forEach(([name], lane) => pen.fillText(name, MARGIN - 6, lane * LANE + 12));
  });
  canvas.style.height = `${lanes.length * LANE + AXIS}px`;
  steer(canvas);
}

// The rarer labels go on top.
function dot({ pen }, beats, place) {
  for (const label of "NQSV") {
    pen.fillStyle = LABEL_COLOURS[label];
    for (const beat of beats) if (labelOf(beat) === label) pen.fillRect(...place(beat).map((at) => at - 1), 2, 2);
  }
}

function addIntervals(parent) {
  const { rr } = content.rhythm, pair = Object.assign(element(parent, "div"), { className: "pair" });
  const plotted = () => beatsWithin(view).filter((beat) => rr[beat] <= LONGEST_PLOTTED_S);
  const reach = (beats) => [0, beats.reduce((most, beat) => Math.max(most, rr[beat]), 1.2)];
  const overTime = element(pair, "section");
  addLabelKeys(element(overTime, "h2", "Intervals (s)"));
  steer(addCanvas(overTime, "Intervals over time", (canvas) => {
    const beats = plotted(), plot = frame(canvas, [view.start, view.end], reach(beats), clock);
    dot(plot, beats, (beat) => [plot.x(content.rhythm.times[beat]), plot.y(rr[beat])]);
    markMoment(plot);
  }));
  const poincare = Object.assign(element(pair, "section"), { className: "square" });
  element(poincare, "h2", "Each interval against the one before");
  addCanvas(poincare, "Poincaré plot", (canvas) => {
    const beats = plotted(), plot = frame(canvas, reach(beats), reach(beats), (value, decimals) => value.toFixed(decimals));
    dot(plot, beats.filter((beat) => Number.isFinite(rr[beat - 1])), (beat) => [plot.x(rr[beat - 1]), plot.y(rr[beat])]);
  });
}

function addHours(parent) {
  const section = element(parent, "section"), [heading, ...rows] = content.rhythm.hours;
  element(section, "h2", "By the hour");
  const table = Object.assign(element(section, "table"), { id: "hours" });
  for (const [tag, cells] of [["th", heading], ...rows.map((row) => ["td", row])]) {
    const row = element(table, "tr");
    for (const text of cells) element(row, tag, text);
  }
}
