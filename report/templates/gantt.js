// The Gantt chart's behaviour: details on hover, finding a job and highlighting a family.
"use strict";

const [gantt, search, familyChoice] = ["gantt", "search", "family"].map(byId);
const laneHeight = lanes.length > 30 ? 20 : lanes.length > 12 ? 28 : lanes.length > 6 ? 34 : 42;
const HINT = "Drag across the chart to zoom, and double-click to see everything. "
  + "Point at a bar for what it waited for, and click to see the shop at that moment.";
const families = [...familyColours.keys()].sort(new Intl.Collator("en", { numeric: true }).compare);
const allRows = lanes.flatMap(({ rows }) => rows);

let chosen = null; // a set of rows, beside which all others fade

function drawGantt() {
  const view = currentView();
  const { shapes, labels, pins } = scene(view, chosen);
  // plotly replaces the shapes between grid and traces one for one, and would leave any surplus ones on show.
  while (shapes.length < (gantt.layout?.shapes.length ?? 0)) shapes.push({ type: "path", layer: "between", path: "M0,0" });
  const yaxis = {
    type: "linear",
    range: [lanes.length - 0.5, -0.5],
    tickvals: lanes.map((_, lane) => lane),
    ticktext: laneNames.map(escaped),
    ticklabelstandoff: 6,
    fixedrange: true,
    showgrid: false,
    zeroline: false,
  };
  const marker = { symbol: "diamond", size: 9, color: data.styles.pin.colour, line: { color: "white", width: 1 } };
  const traces = [
    { type: "scatter", mode: "text", textfont: { size: 11 }, ...labels },
    { type: "scatter", mode: "markers", marker, cliponaxis: false, ...pins },
  ];
  return Plotly.react(gantt, traces, { ...frame(view, lanes.length * laneHeight), shapes, yaxis }, TIME_CHART);
}

// The nearest operation within two pixels, and any band or mark there.
function ganttLines(y, time, pixel) {
  const lane = lanes[Math.floor(y / laneHeight)];
  if (!lane) return [];
  const distance = (row) => Math.max(row.setupStart - time, time - row.left, 0) - (chosen?.has(row) ? 2 * pixel : 0);
  const [nearest] = rowsDuring(lane, time - 2 * pixel, time + 2 * pixel).sort((one, other) => distance(one) - distance(other));
  const lines = nearest ? details(nearest) : [];
  for (const { label, stretches } of lane.bands) {
    const band = stretchAt(stretches, time);
    if (band) lines.push(`${label}: ${moment(band[0])} to ${moment(band[1])}`);
  }
  for (const { label, times } of data.marks) {
    const mark = times.find((at) => Math.abs(at - time) <= 2 * pixel);
    if (mark !== undefined) lines.push(`${label} at ${moment(mark)}`);
  }
  return lines;
}

function choose(rows, message, from = WHOLE[0], to = WHOLE[1]) {
  chosen = rows && new Set(rows);
  byId("found").textContent = message;
  show(from, to);
}

// An id that matches in full wins over the ids that merely contain the text.
function findJob() {
  familyChoice.value = "";
  const text = search.value.trim().toLowerCase();
  if (!text) return choose(null, HINT);
  const partial = jobs.filter((job) => job.id.toLowerCase().includes(text));
  const job = partial.find(({ id }) => id === search.value) ?? partial.find(({ id }) => id.toLowerCase() === text)
    ?? (partial.length === 1 ? partial[0] : null);
  if (!partial.length) return choose(null, `No job matches “${search.value}”.`);
  if (!job) return choose(partial.flatMap(({ rows }) => rows), `${number(partial.length)} jobs match “${search.value}”.`);
  const [begin, end] = [Math.min(...job.rows.map((row) => row.setupStart)), job.end];
  const route = job.rows.map((row) => lanes[row.lane].machine).join(" → ");
  const message = [`Job ${job.id}: ${route}, from ${moment(begin)} to ${moment(end)}`, ...verdict(job)].join(". ");
  choose(job.rows, `${message}.`, begin - (end - begin) / 2, end + (end - begin) / 2);
}

function highlightFamily() {
  search.value = "";
  if (!familyChoice.value) return choose(null, HINT, ...range);
  const rows = allRows.filter((row) => row.family === familyChoice.value);
  const members = [...new Set(rows.map((row) => row.job))];
  const late = members.filter((job) => job.tardiness).length;
  const count = `${number(members.length)} job${members.length === 1 ? "" : "s"}`;
  choose(rows, `Family ${familyChoice.value}: ${count}, ${number(late)} late.`, ...range);
}

function legendKey(tag, { label, colour }, shape = "") {
  const sample = element("i", shape);
  sample.style.background = colour;
  return element(tag, "key", sample, label);
}

function buildLegend() {
  const { minor, major, late, blocked, pin } = data.styles;
  const kinds = [
    [minor, "", (row) => hasSetup(row) && !row.major],
    [major, "", (row) => hasSetup(row) && row.major],
    [blocked, "", (row) => row.left > row.end],
    [pin, "diamond", (row) => row.pin],
    [late, "line", (row) => row.job.tardiness],
  ];
  const keys = [
    ...kinds.filter(([, , applies]) => allRows.some(applies)).map(([style, shape]) => legendKey("span", style, shape)),
    ...data.bands.map((band) => legendKey("span", band)),
    ...data.marks.map((mark) => legendKey("span", mark, "line")),
  ];
  const colours = element("div", "");
  for (const family of families) {
    familyChoice.add(new Option(family, family));
    if (families.length > 200) continue;
    colours.appendChild(legendKey("button", { label: family, colour: familyColours.get(family) })).onclick = () => {
      familyChoice.value = familyChoice.value === family ? "" : family;
      highlightFamily();
    };
  }
  byId("family-control").hidden = !families.length;
  byId("legend").append(element("div", "", ...keys, `Processing is coloured by ${data.colouredBy}.`), colours);
}

buildLegend();
byId("found").textContent = HINT;
addTimeChart(gantt, drawGantt, ganttLines);
search.addEventListener("input", findJob);
familyChoice.addEventListener("change", highlightFamily);
byId("reset").onclick = () => {
  search.value = "";
  findJob();
};
document.addEventListener("click", ({ target }) => {
  if (target.dataset?.job === undefined) return;
  search.value = target.dataset.job;
  findJob();
  gantt.scrollIntoView({ block: "center" });
});
