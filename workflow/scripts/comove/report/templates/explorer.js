// Shows one series at a time. Names reach the page only through textContent.
const MOST_MATCHES = 20;
const HEIGHT = 220, LEFT = 46, RIGHT = 14, TOP = 24, BOTTOM = 22;
const FACTOR_COLOURS = ["#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9"];

const byId = (id) => document.getElementById(id);
const bytes = Uint8Array.from(atob(byId("packed").textContent), (letter) => letter.charCodeAt(0));
const unpacked = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
const { periods, times, unit, series } = await new Response(unpacked).json();
const showAll = byId("cutting").querySelector("input");
let chosen = series[0];
let cursor = 0;
let charts = [];

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function number(value, decimals) {
  return value === null ? "none" : value.toFixed(decimals).replace("-", "−");
}

// Round values between two limits, about `count` of them.
function ticks(low, high, count, least = 0) {
  const rough = Math.max((high - low) / count, least);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
  const found = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) found.push(Number((n * step).toPrecision(12)));
  return found;
}

// The positions of a path's values, in unbroken stretches.
function stretches(values) {
  const found = [];
  values.forEach((value, at) => {
    if (value === null) return;
    if (at === 0 || values[at - 1] === null) found.push([]);
    found.at(-1).push(at);
  });
  return found;
}

function drawAxes(svg, width, x, y, [low, high], title) {
  add(svg, "text", { x: 0, y: 12, fill: "#555" }, title);
  for (const value of ticks(low, high, 6)) {
    add(svg, "line", { x1: LEFT, x2: width - RIGHT, y1: y(value), y2: y(value), stroke: value ? "#e8e8e8" : "#999" });
    add(svg, "text", { x: LEFT - 5, y: y(value) + 4, "text-anchor": "end" }, String(value).replace("-", "−"));
  }
  for (const year of ticks(times[0], times.at(-1), width / 70, 1)) {
    add(svg, "text", { x: x(year), y: HEIGHT - 4, "text-anchor": "middle" }, year);
  }
}

// Draws a chart, and returns the function that moves its cursor.
function drawChart(box, title, limits, lines, band) {
  const svg = box.querySelector("svg"), readout = box.querySelector(".readout");
  const width = box.clientWidth, [low, high] = limits, tall = HEIGHT - TOP - BOTTOM;
  const x = (time) => LEFT + ((time - times[0]) / (times.at(-1) - times[0])) * (width - LEFT - RIGHT);
  const y = (value) => TOP + ((high - value) / (high - low)) * tall;
  const points = (values, places) => places.map((at) => `${x(times[at])},${y(values[at])}`).join(" ");
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${HEIGHT}`);
  drawAxes(svg, width, x, y, limits, title);

  // An inner svg cuts off what lies outside it.
  const plot = add(svg, "svg", { y: TOP, width, height: tall, viewBox: `0 ${TOP} ${width} ${tall}` });
  for (const places of band ? stretches(band.lower) : []) {
    const outline = `${points(band.lower, places)} ${points(band.upper, [...places].reverse())}`;
    add(plot, "polygon", { points: outline, fill: lines[0].colour, opacity: 0.2 });
  }
  for (const { values, colour, thickness } of lines) {
    for (const places of stretches(values)) {
      // With its first point twice, a stretch of one period shows as a dot.
      const look = { fill: "none", stroke: colour, "stroke-width": thickness, "stroke-linecap": "round", "stroke-linejoin": "round" };
      add(plot, "polyline", { points: points(values, [places[0], ...places]), ...look });
    }
  }
  lines[0].values.forEach((value, at) => {
    if (value === null || (low <= value && value <= high)) return;
    const [edge, tip] = value > high ? [y(high), -7] : [y(low), 7];
    add(svg, "path", { d: `M${x(times[at]) - 4},${edge}h8l-4,${tip}z`, class: "beyond" });
  });

  const rule = add(svg, "line", { y1: TOP, y2: HEIGHT - BOTTOM, stroke: "#1a1a1a", "stroke-dasharray": 3 });
  svg.onpointermove = svg.onpointerdown = (event) => {
    const along = (event.clientX - svg.getBoundingClientRect().left - LEFT) / (width - LEFT - RIGHT);
    const time = times[0] + along * (times.at(-1) - times[0]);
    const distances = times.map((own) => Math.abs(own - time));
    moveTo(distances.indexOf(Math.min(...distances)));
  };
  svg.onkeydown = (event) => moveTo(cursor + ({ ArrowLeft: -1, ArrowRight: 1 }[event.key] ?? 0));
  return () => {
    for (const end of ["x1", "x2"]) rule.setAttribute(end, x(times[cursor]));
    readout.replaceChildren();
    add(add(readout, "span"), "strong", {}, periods[cursor]);
    for (const { name, colour, say } of lines) {
      const entry = add(readout, "span");
      add(entry, "i", { style: `color: ${colour}` });
      entry.append(`${name}: ${say(cursor)}`);
    }
  };
}

function moveTo(place) {
  cursor = Math.min(Math.max(place, 0), periods.length - 1);
  for (const moveCursor of charts) moveCursor();
}

function drawPaths() {
  const line = (name, values, colour, thickness) => (
    { name, values, colour, thickness, say: (at) => number(values[at], chosen.decimals) }
  );
  const lines = [
    line("Data", chosen.data, "#8a8a8a", 1.2),
    line("Fit", chosen.fit, "#0072B2", 1.5),
    line("Trend", chosen.trend, "#D55E00", 2),
  ];
  const known = lines.flatMap(({ values }) => values).filter((value) => value !== null);
  const low = Math.min(...known), high = Math.max(...known), margin = 0.05 * (high - low) || 1;
  const limits = chosen.limits && !showAll.checked ? chosen.limits : [low - margin, high + margin];
  return drawChart(byId("paths"), `In ${unit}`, limits, lines);
}

function drawShares() {
  const perCent = (value) => (value === null ? "none" : `${number(value, 0)}%`);
  const { median, lower, upper } = chosen;
  const inBand = (at) => (
    perCent(median[at]) + (median[at] === null ? "" : ` (${perCent(lower[at])} to ${perCent(upper[at])})`)
  );
  const lines = [{ name: "Common share", values: median, colour: "#0072B2", thickness: 2, say: inBand }];
  chosen.factors.forEach(([name, values], index) => {
    const colour = FACTOR_COLOURS[index % FACTOR_COLOURS.length];
    lines.push({ name, values, colour, thickness: 1.3, say: (at) => perCent(values[at]) });
  });
  return drawChart(byId("shares"), "Per cent of the variance", [0, 100], lines, chosen);
}

function draw() {
  charts = [drawPaths(), drawShares()];
  moveTo(cursor);
}

function choose(one) {
  chosen = one;
  const [share, lower, upper] = one.whole;
  byId("chosen").textContent = one.name === one.key ? one.name : `${one.name} (${one.key})`;
  byId("about").textContent =
    `Common movements account for ${share}% of its variance (90% band ${lower}% to ${upper}%). ` +
    `From the most tied to the least, it is number ${series.indexOf(one) + 1} of ${series.length}.`;
  byId("cutting").hidden = !one.limits;
  cursor = one.data.findLastIndex((value) => value !== null);
  draw();
}

// Case and accents do not count. A whole name comes before those that only hold it.
function matching(query) {
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const wanted = plain(query.trim()), names = (one) => [plain(one.name), plain(one.key)];
  const found = series.filter((one) => names(one).some((name) => name.includes(wanted)));
  return found.sort((one, other) => names(other).includes(wanted) - names(one).includes(wanted));
}

function search() {
  const found = matching(byId("search").value), list = byId("matches");
  list.replaceChildren();
  const buttons = found.slice(0, MOST_MATCHES).map((one) => {
    const button = add(list, "button", { type: "button" }, one.name);
    button.onclick = () => {
      for (const other of buttons) other.setAttribute("aria-pressed", other === button);
      choose(one);
    };
    return button;
  });
  if (found.length > MOST_MATCHES) add(list, "span", { class: "note" }, `and ${found.length - MOST_MATCHES} more`);
  if (found.length) buttons[0].click();
  else add(list, "p", { class: "note" }, "No series has that in its name.");
}

byId("unscripted").hidden = true;
byId("lookup").hidden = false;
byId("search").oninput = search;
showAll.onchange = draw;
addEventListener("resize", draw);
search();
