// The stretch of time that all time charts show, and what they share: zooming, the tooltip and the replay's cursor.
"use strict";

const WHOLE = [0, data.end * 1.005];
const TIME_CHART = { ...NO_TOOLBAR, doubleClick: false };
const textWidth = (text) => [...text].reduce((width, letter) => width + (letter > "\u2e7f" ? 12 : 7), 0);
const laneNames = lanes.map(({ machine }) => shortened(machine, 28));
const margin = { l: 16 + Math.max(36, ...laneNames.map(textWidth)), r: 12, t: 8, b: DATED ? 44 : 48, autoexpand: false };
const tooltip = byId("tooltip");
const timeCharts = [];

let range = WHOLE;
let printWidth = null;

function currentView() {
  const [from, to] = range;
  const pixels = Math.max(50, (printWidth ?? byId("gantt").clientWidth) - margin.l - margin.r);
  return { from, to, pixels, pixel: (to - from) / pixels };
}

// The part of a plotly layout that puts the charts exactly above one another.
function frame(view, height) {
  const size = { width: view.pixels + margin.l + margin.r, height: height + margin.t + margin.b, margin: { ...margin } };
  return { ...size, font: FONT, xaxis: timeAxis(view), dragmode: "zoom", hovermode: false, showlegend: false };
}

function redraw() {
  for (const { draw } of timeCharts) draw();
  document.dispatchEvent(new Event("view"));
}

function show(from, to) {
  const width = Math.min(Math.max(to - from, data.end * 1e-7, 1e-4), WHOLE[1]);
  const left = Math.min(Math.max(from, 0), WHOLE[1] - width);
  range = [left, left + width];
  tooltip.hidden = true;
  redraw();
}

function moveView(scale, shift) {
  const width = range[1] - range[0];
  const middle = range[0] + width * (0.5 + shift);
  show(middle - (width * scale) / 2, middle + (width * scale) / 2);
}

function placeCursors(time, view) {
  const left = margin.l + (time - view.from) / view.pixel;
  for (const { cursor } of timeCharts) cursor.style.transform = `translateX(${left}px)`;
}

function showTooltip(event, lines) {
  tooltip.textContent = lines.join("\n");
  tooltip.hidden = !lines.length;
  const beside = (at, size, room) => `${Math.max(0, at + 14 + size > room ? at - 14 - size : at + 14)}px`;
  tooltip.style.left = "0"; // so that its width is measured unsqueezed
  tooltip.style.left = beside(event.clientX, tooltip.offsetWidth, document.documentElement.clientWidth);
  tooltip.style.top = beside(event.clientY, tooltip.offsetHeight, innerHeight);
}

// `linesAt(y, time, pixel)` gives the tooltip for a point that is `y` pixels below the top of the plot.
function addTimeChart(chart, draw, linesAt) {
  const cursor = chart.parentNode.appendChild(element("div", "cursor"));
  Object.assign(cursor.style, { top: `${margin.t}px`, bottom: `${margin.b}px` });
  timeCharts.push({ draw, cursor });
  const pointOf = (event) => {
    const [box, { from, to, pixel }] = [chart.getBoundingClientRect(), currentView()];
    const time = from + (event.clientX - box.left - margin.l) * pixel;
    return from <= time && time <= to ? [event.clientY - box.top - margin.t, time, pixel] : null;
  };
  chart.addEventListener("mousemove", (event) => showTooltip(event, pointOf(event) ? linesAt(...pointOf(event)) : []));
  chart.addEventListener("mouseleave", () => { tooltip.hidden = true; });
  chart.addEventListener("click", (event) => {
    if (pointOf(event)) document.dispatchEvent(new CustomEvent("pick", { detail: pointOf(event)[1] }));
  });
  draw().then(() => {
    chart.on("plotly_relayout", () => show(...chart.layout.xaxis.range));
    chart.on("plotly_doubleclick", () => show(...WHOLE));
    chart.dataset.ready = "true";
  });
}

byId("zoom-in").onclick = () => moveView(0.5, 0);
byId("zoom-out").onclick = () => moveView(2, 0);
byId("earlier").onclick = () => moveView(1, -0.5);
byId("later").onclick = () => moveView(1, 0.5);
addEventListener("resize", redraw);
addEventListener("beforeprint", () => { printWidth = 920; redraw(); });
addEventListener("afterprint", () => { printWidth = null; redraw(); });
