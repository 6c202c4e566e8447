// What the rate report shows of one moment: the ECG up to it, the correlation, and links to the moments of interest.
const STRIP_S = 10;
// The strip shows the 8 s of beats that a reading comes from, and 2 s more.
const BEFORE_S = 8;
const MM_PER_S = 25, PAPER_MM = 40, MM_PER_MV = [10, 5, 2.5];

// A click on a long recording goes to the nearest part that the page holds in full.
function momentNear(time) {
  const [start, end] = signal().isWhole ? [-Infinity, Infinity] : nearestStrip(time);
  return Math.min(Math.max(Math.min(Math.max(time, start + BEFORE_S + 0.1), end - STRIP_S + BEFORE_S - 0.1), 0), content.seconds);
}

function stripSpan() {
  const start = Math.max(Math.min(view.moment - BEFORE_S, content.seconds - STRIP_S), 0);
  return { start, end: start + STRIP_S };
}

// ECG paper: a line at each millimetre, and a darker one at every fifth.
function paper(canvas, span, middleMv, mmPerMv) {
  const sheet = clear(canvas), { pen, width, height } = sheet, mm = (width - MARGIN) / (STRIP_S * MM_PER_S);
  const x = (time) => MARGIN + (time - span.start) * MM_PER_S * mm;
  const y = (mv) => height / 2 - (mv - middleMv) * mmPerMv * mm;
  const down = (n) => y(n / mmPerMv), across = (n) => x(n / MM_PER_S);
  pen.textAlign = "right";
  for (let n = Math.ceil(middleMv * mmPerMv / 10 - 2) * 10; down(n) > 4; n += 10) {
    if (down(n) < height) pen.fillText(`${n / mmPerMv} mV`, MARGIN - 6, down(n) + 4);
  }
  const labelEvery = MM_PER_S * mm > 45 ? 1 : 2;
  for (let second = Math.ceil(span.start); second <= span.end; second += labelEvery) labelBelow(sheet, clock(second), x(second));
  clipToPlot(sheet);
  for (const [step, colour] of [[1, "#fbe9e7"], [5, "#f2b8b0"]].filter(([step]) => step * mm > 2.5)) {
    pen.fillStyle = colour;
    for (let n = Math.ceil(span.start * MM_PER_S / step) * step; across(n) <= width; n += step) pen.fillRect(across(n) - 0.5, 0, 1, height);
    for (let n = Math.floor((middleMv * mmPerMv - PAPER_MM / 2) / step) * step; down(n) >= 0; n += step) pen.fillRect(MARGIN, down(n) - 0.5, width, 1);
  }
  return { ...sheet, x, y };
}

function addStrip(parent) {
  const section = element(parent, "section"), heading = element(section, "h2");
  const title = Object.assign(element(heading, "strong"), { id: "strip" }), markBeats = beatMarks(heading, content.ecg[1].beats);
  if (content.rhythm) addLabelKeys(heading);
  addCanvas(section, "Ten seconds of ECG", (canvas) => {
    const span = stripSpan(), trace = signal(), points = pointsOf(trace, Infinity, span), [low, high] = rangeOf(points);
    const mmPerMv = MM_PER_MV.find((gain) => (high - low) * gain <= PAPER_MM) ?? MM_PER_MV.at(-1);
    const isWhole = trace.isWhole || stripWith(trace, (span.start - trace.start) * trace.fs, (span.end - trace.start - 0.1) * trace.fs);
    title.textContent = `ECG from ${clock(span.start)}, at ${MM_PER_S} mm/s and ${mmPerMv} mm/mV${isWhole ? "" : " (the report holds only its outline here)"}`;
    canvas.style.height = `${PAPER_MM * (canvas.clientWidth - MARGIN) / (STRIP_S * MM_PER_S) + AXIS}px`;
    const plot = paper(canvas, span, high >= low ? (low + high) / 2 : 0, mmPerMv);
    stroke(plot, points, LINE_COLOURS[0]);
    markBeats(plot, span);
    if (content.rhythm) writeLabels(plot, span);
    markMoment(plot);
  });
}

function addLinks(parent, id, { title, moments }) {
  const section = element(parent, "section");
  element(section, "h2", title);
  const list = Object.assign(element(section, "ul"), { id, className: "links" });
  for (const [first, last, text, strip] of moments) {
    const when = clock(first) === clock(last) ? clock(first) : `${clock(first)} to ${clock(last)}`;
    element(element(list, "li"), "a", `${when}: ${text}`).href = `#${strip + BEFORE_S}`;
  }
  // The same link may be followed twice, which changes no hash.
  list.onclick = (event) => follow(event.target.hash ?? "");
}

function follow(hash) {
  const second = Math.min(Number(hash.slice(1)), content.seconds);
  if (!(second > 0)) return;
  const half = (view.end - view.start) / 2;
  view.moment = second;
  if (second < view.start || second > view.end) show(second - half, second + half);
  repaint();
}

function addCorrelation(parent, { seconds, values, lagSeconds }) {
  const section = element(parent, "section"), heading = element(section, "h2");
  const title = Object.assign(element(heading, "strong"), { id: "moment" }), lags = values.length / seconds.length;
  addKey(heading, "beat interval of that estimate", LINE_COLOURS[1]);
  addCanvas(section, "The autocorrelation", (canvas) => {
    const row = seconds.reduce((best, s, n) => (Math.abs(s - view.moment) < Math.abs(seconds[best] - view.moment) ? n : best), 0);
    const second = seconds[row], bpm = content.estimates[second - 1];
    const estimate = Number.isFinite(bpm) ? `${bpm.toFixed(0)} bpm` : "no estimate";
    title.textContent = `Autocorrelation at ${clock(second)}: ${estimate}, ${content.stateNames[content.states[second - 1]]}`;
    const curve = [...values.subarray(row * lags, (row + 1) * lags)];
    const plot = frame(canvas, [0, lags * lagSeconds], [Math.min(...curve, 0), 1], (lag, decimals) => `${lag.toFixed(decimals)} s`);
    stroke(plot, curve.map((value, lag) => [lag * lagSeconds, value, value]), LINE_COLOURS[0]);
    Object.assign(plot.pen, { fillStyle: LINE_COLOURS[1], textAlign: "left" });
    plot.pen.fillRect(plot.x(60 / bpm), 0, 1, plot.height);
    plot.pen.fillText(`${(60 / bpm).toFixed(2)} s between beats`, plot.x(60 / bpm) + 5, 12);
  });
}

function addScreen(parent, { second, picture }) {
  const section = element(parent, "section");
  element(section, "h2", `The monitor at ${clock(second)}`);
  const figure = element(section, "figure");
  Object.assign(element(figure, "img"), { src: picture, alt: "The LCD, above three digits of quality and three of rate" });
  const caption = element(figure, "figcaption");
  for (const label of ["Quality × 100", "Rate, bpm"]) element(caption, "span", label);
}

function addViews(main) {
  [view.moment, view.end] = [Math.min(momentNear(content.screen.second), content.screen.second), content.seconds];
  if (content.rhythm) addTimeLine(main);
  addStrip(main);
  for (const [id, links] of Object.entries(content.links)) addLinks(main, id, links);
  addEventListener("hashchange", () => follow(location.hash));
  follow(location.hash);
  if (content.rhythm) {
    addIntervals(main);
    addHours(main);
  }
  const pair = Object.assign(element(main, "div"), { className: "pair" });
  if (content.correlation) addCorrelation(pair, content.correlation);
  addScreen(pair, content.screen);
  const traces = Object.assign(element(main, "details"), { ontoggle: repaint });
  element(traces, "summary", "The ECG over the whole span of the rate plot, before and after baseline removal");
  for (const panel of content.ecg) addPanel(traces, panel);
}
