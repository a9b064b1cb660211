// Draws the charts of the steps in view. Where those are too many it draws their means, as charts/axis.py does.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const time = data.time;
const dated = time.start !== null;
const CONFIG = { displayModeBar: false, doubleClick: false, showTips: false, responsive: true };
const HOUR = 3600;
const TICK_HOURS = [0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 168, 336, 720, 2190];
let view = [0, time.steps]; // in steps from the start

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Float32Array(await new Response(stream).arrayBuffer());
}

// The axis keeps the offset that holds where the view begins: on the local clock, an hour would come twice.
function offsetAt(step) {
  return time.offsets.findLast(([first]) => first <= step)[1];
}

function position(step, offset) {
  if (!dated) return (step * time.step) / HOUR;
  return new Date((time.start + offset + step * time.step) * 1000).toISOString().slice(0, -1);
}

function stepAt(x, offset) {
  if (!dated) return (x * HOUR) / time.step;
  const [day, clock = "00:00"] = x.split(/[ T]/); // plotly leaves off what is zero
  const seconds = Date.parse(`${day}T${clock.length === 2 ? `${clock}:00` : clock}Z`) / 1000;
  return (seconds - offset - time.start) / time.step;
}

function frame() {
  const length = view[1] - view[0];
  const sizes = [1, ...time.intervals.map((seconds) => Math.max(1, Math.round(seconds / time.step)))];
  const size = sizes.find((each) => length <= each * time.mostPoints) ?? Math.ceil(length / time.mostPoints);
  const edges = [Math.floor(view[0] / size) * size];
  while (edges.at(-1) < view[1]) edges.push(Math.min(edges.at(-1) + size, time.steps));
  const offset = offsetAt(view[0]);
  return { size, edges, offset, x: edges.map((edge) => position(edge, offset)) };
}

const mean = (part) => part.reduce((sum, value) => sum + value) / part.length;
const lowest = (part) => part.reduce((best, value) => Math.min(best, value));
const highest = (part) => part.reduce((best, value) => Math.max(best, value));

function thinned({ shape, numbers }, { edges }, reduce = { floor: lowest, ceiling: highest }[shape] ?? mean) {
  const atEdges = numbers.length > time.steps;
  const byStep = atEdges ? numbers.subarray(1) : numbers;
  const points = edges.slice(1).map((last, i) => reduce(byStep.subarray(edges[i], last)));
  return atEdges ? [numbers[edges[0]], ...points] : [...points, points.at(-1)];
}

function tracesOf(series, shown) {
  const { x, size } = shown;
  const [base, scale] = series.place;
  const placed = (look, values) => ({ ...structuredClone(look), x, y: values.map((value) => base + scale * value) });
  const values = thinned(series, shown);
  const traces = size === 1 ? [] : series.band.map((edge, i) => placed(edge, thinned(series, shown, [lowest, highest][i])));
  if (series.shape === "lane") traces.push({ ...structuredClone(data.baseLine), x: [x[0], x.at(-1)], y: [base, base] });
  return [...traces, { ...placed(series.trace, values), customdata: values }];
}

function xAxis(shown, width) {
  const axis = { range: view.map((step) => position(step, shown.offset)), gridcolor: data.grid, zeroline: false, tickangle: 0 };
  if (dated) return { ...axis, type: "date", nticks: Math.max(3, Math.floor(width / 85)) };
  const least = Math.max(time.step, ((view[1] - view[0]) * time.step * 70) / width) / HOUR;
  const dtick = TICK_HOURS.find((hours) => hours >= least);
  return { ...axis, type: "linear", ticksuffix: " h", tickformat: ",~f", ...(time.step >= 900 && dtick ? { dtick } : {}) };
}

function caption({ size, offset }) {
  const two = (number) => String(Math.floor(number)).padStart(2, "0");
  const utc = `UTC${offset < 0 ? "-" : "+"}${two(Math.abs(offset) / HOUR)}:${two((Math.abs(offset) % HOUR) / 60)}`;
  const changes = time.offsets.some(([first]) => view[0] < first && first < view[1]);
  const clock = !dated ? "Hours from the start" : changes ? `Time in ${utc}, as the clocks change` : `Time in ${time.zone}`;
  const seconds = size * time.step;
  const [unit, length] = [["d", 24 * HOUR], ["h", HOUR], ["min", 60], ["s", 1]].find(([, each]) => seconds % each === 0);
  return size === 1 ? clock : `${clock}. Means over ${seconds / length}${unit}, with pale bands for the extremes; zoom in for each step.`;
}

async function drawPanel(panel, shown) {
  const chart = panel.chart;
  const first = !chart.data;
  for (const series of panel.series) series.numbers ??= await unpack(series.values);
  const margin = { l: 58, r: 14, t: 6, b: dated ? 36 : 24 };
  const layout = {
    ...structuredClone({ ...data.layout, ...panel.layout }),
    height: panel.height + margin.t + margin.b,
    margin,
    showlegend: false,
    xaxis: xAxis(shown, chart.clientWidth - margin.l),
  };
  panel.offset = shown.offset;
  await Plotly.react(chart, panel.series.flatMap((series) => tracesOf(series, shown)), layout, CONFIG);
  if (!first) return;
  chart.on("plotly_doubleclick", () => show(0, time.steps));
  chart.on("plotly_relayout", (change) => {
    if (change["xaxis.autorange"]) show(0, time.steps);
    else if (Object.keys(change).some((key) => key.startsWith("xaxis.range")))
      show(...chart.layout.xaxis.range.map((x) => stepAt(x, panel.offset)));
  });
}

// Charts in sight come first, and a newer view ends the drawing of an older one.
let latest = 0;
let drawing = Promise.resolve();
function redraw() {
  const turn = ++latest;
  document.body.dataset.state = "drawing";
  drawing = drawing.then(async () => {
    const shown = frame();
    document.getElementById("view").textContent = caption(shown);
    for (const box of document.querySelectorAll(".wide")) box.classList.toggle("scrolls", box.scrollWidth > box.clientWidth);
    const distance = ({ chart }) => Math.abs(chart.getBoundingClientRect().top - innerHeight / 2);
    const open = data.panels.filter(({ chart, series }) => chart.parentElement.open && series.length);
    for (const panel of open.sort((one, other) => distance(one) - distance(other))) {
      if (turn !== latest) return;
      const drawn = `${view} ${panel.chart.clientWidth}`;
      if (panel.drawn === drawn) continue;
      panel.drawn = drawn;
      await drawPanel(panel, shown);
      await new Promise((resume) => setTimeout(resume));
    }
    if (turn === latest) document.body.dataset.state = "ready";
  });
}

function show(from, to) {
  const length = Math.min(Math.max(to - from, 1), time.steps);
  const first = Math.min(Math.max((from + to - length) / 2, 0), time.steps - length);
  view = [first, Math.min(first + length, time.steps)];
  for (const panel of data.panels) panel.drawn = null;
  redraw();
}

const MOVES = { earlier: [-0.5, -0.5], later: [0.5, 0.5], closer: [0.25, -0.25], wider: [-0.5, 0.5] };
for (const [id, shares] of Object.entries(MOVES)) {
  document.getElementById(id).onclick = () => show(...view.map((end, i) => end + shares[i] * (view[1] - view[0])));
}
document.getElementById("all").onclick = () => show(0, time.steps);
addEventListener("resize", redraw);

data.panels.forEach((panel, number) => {
  panel.chart = document.getElementById(`chart${number}`);
  if (panel.series.length) panel.chart.style.minHeight = `${panel.height + 30}px`;
  panel.chart.parentElement.addEventListener("toggle", redraw);
});
data.sankeys.forEach((trace, number) => {
  const height = Math.min(200 + 18 * trace.node.label.length, 900);
  const layout = { font: data.layout.font, height, margin: { l: 4, r: 4, t: 12, b: 16 } };
  const chart = document.getElementById(`sankey${number}`);
  chart.style.minWidth = `${Math.min(44 * trace.node.label.length, 720)}px`;
  drawing = drawing.then(() => Plotly.newPlot(chart, [trace], layout, CONFIG));
});
redraw();
