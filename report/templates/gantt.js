// The Gantt chart's behaviour: zooming, details on hover, finding a job and highlighting a family.
"use strict";

const byId = (id) => document.getElementById(id);
const [gantt, tooltip, search, familyChoice] = ["gantt", "tooltip", "search", "family"].map(byId);
const laneNames = lanes.map(({ machine }) => ([...machine].length > 28 ? `${[...machine].slice(0, 27).join("")}…` : machine));
const margin = { l: 16 + Math.max(...laneNames.map(textWidth)), r: 12, t: 8, b: DATED ? 44 : 48, autoexpand: false };
const laneHeight = lanes.length > 30 ? 20 : lanes.length > 12 ? 28 : 42;
const WHOLE = [0, data.end * 1.005];
const HINT = "Drag across the chart to zoom, point at a bar for its details, and double-click to see everything.";
const families = [...new Set(jobs.map((job) => job.family))].filter((family) => family !== null)
  .sort(new Intl.Collator("en", { numeric: true }).compare);

let range = WHOLE;
let chosen = null;
let printWidth = null;

function currentView() {
  const [from, to] = range;
  const pixels = Math.max(50, (printWidth ?? gantt.clientWidth) - margin.l - margin.r);
  return { from, to, pixels, pixel: (to - from) / pixels };
}

function draw() {
  const view = currentView();
  const { shapes, labels } = scene(view, chosen);
  // plotly replaces the shapes between grid and traces one for one, and would leave any surplus ones on show.
  while (shapes.length < (gantt.layout?.shapes.length ?? 0)) shapes.push({ type: "path", layer: "between", path: "M0,0" });
  const ticks = DATED ? dateTicks(view) : { tickformat: ",~f", title: { text: escaped(`Time (${data.unit})`) } };
  const layout = {
    width: view.pixels + margin.l + margin.r,
    height: lanes.length * laneHeight + margin.t + margin.b,
    margin: { ...margin },
    shapes,
    font: { family: getComputedStyle(gantt).fontFamily, size: 12, color: "#1f2937" },
    xaxis: { type: "linear", range: [...range], gridcolor: "#e5e7eb", zeroline: false, ...ticks },
    yaxis: {
      type: "linear",
      range: [lanes.length - 0.5, -0.5],
      tickvals: lanes.map((_, lane) => lane),
      ticktext: laneNames.map(escaped),
      ticklabelstandoff: 6,
      fixedrange: true,
      showgrid: false,
      zeroline: false,
    },
    dragmode: "zoom",
    hovermode: false,
    showlegend: false,
  };
  const trace = { type: "scatter", mode: "text", textfont: { size: 11 }, ...labels };
  return Plotly.react(gantt, [trace], layout, { displayModeBar: false, doubleClick: false, showTips: false });
}

function show(from, to) {
  const width = Math.min(Math.max(to - from, data.end * 1e-7, 1e-4), WHOLE[1]);
  const left = Math.min(Math.max(from, 0), WHOLE[1] - width);
  range = [left, left + width];
  tooltip.hidden = true;
  draw();
}

function moveView(scale, shift) {
  const width = range[1] - range[0];
  const middle = range[0] + width * (0.5 + shift);
  show(middle - (width * scale) / 2, middle + (width * scale) / 2);
}

function verdict(job) {
  if (job.due === null) return [];
  return [`Due ${moment(job.due)}: ${job.tardiness ? `late by ${duration(job.tardiness)}` : "on time"}`];
}

function details(row) {
  const { job, lane } = row;
  const setup = (row.major ? data.styles.major : data.styles.minor).label;
  return [
    `Job ${job.id}, operation ${row.operation} of ${job.rows.length}`,
    ...(job.family === null ? [] : [`Family ${job.family}`]),
    `Machine ${lanes[lane].machine}, stage ${lanes[lane].stage}`,
    ...(row.setupEnd > row.setupStart ? [`${setup}: ${moment(row.setupStart)} to ${moment(row.setupEnd)}`] : []),
    `Processing: ${moment(row.start)} to ${moment(row.end)}`,
    ...verdict(job),
  ];
}

// The lines to show for a point of the chart: the nearest operation within two pixels, and any band or mark there.
function linesAt(lane, time, pixel) {
  const { rows } = lanes[lane];
  const distance = (row) => Math.max(row.setupStart - time, time - row.end, 0) - (chosen?.has(row.job) ? 2 * pixel : 0);
  let nearest = null;
  for (let index = firstFrom(rows, time - 2 * pixel); rows[index]?.setupStart <= time + 2 * pixel; index++) {
    if (!nearest || distance(rows[index]) < distance(nearest)) nearest = rows[index];
  }
  const lines = nearest ? details(nearest) : [];
  for (const { label, stretches } of data.bands) {
    const band = stretches.find(([at, begin, end]) => at === lane && begin <= time && time <= end);
    if (band) lines.push(`${label}: ${moment(band[1])} to ${moment(band[2])}`);
  }
  for (const { label, times } of data.marks) {
    const mark = times.find((at) => Math.abs(at - time) <= 2 * pixel);
    if (mark !== undefined) lines.push(`${label} at ${moment(mark)}`);
  }
  return lines;
}

function hover(event) {
  const [box, view] = [gantt.getBoundingClientRect(), currentView()];
  const lane = Math.floor((event.clientY - box.top - margin.t) / laneHeight);
  const time = view.from + (event.clientX - box.left - margin.l) * view.pixel;
  const inside = lanes[lane] && view.from <= time && time <= view.to;
  tooltip.textContent = inside ? linesAt(lane, time, view.pixel).join("\n") : "";
  tooltip.hidden = !tooltip.textContent;
  const beside = (at, size, room) => `${Math.max(0, at + 14 + size > room ? at - 14 - size : at + 14)}px`;
  tooltip.style.left = "0"; // so that its width is measured unsqueezed
  tooltip.style.left = beside(event.clientX, tooltip.offsetWidth, document.documentElement.clientWidth);
  tooltip.style.top = beside(event.clientY, tooltip.offsetHeight, innerHeight);
}

function choose(found, message, from = WHOLE[0], to = WHOLE[1]) {
  chosen = found && new Set(found);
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
  if (!job) return choose(partial, `${number(partial.length)} jobs match “${search.value}”.`);
  const rows = [...job.rows].sort((one, other) => one.operation - other.operation);
  const [begin, end] = [Math.min(...rows.map((row) => row.setupStart)), rows.at(-1).end];
  const route = rows.map((row) => lanes[row.lane].machine).join(" → ");
  const message = [`Job ${job.id}: ${route}, from ${moment(begin)} to ${moment(end)}`, ...verdict(job)].join(". ");
  choose([job], `${message}.`, begin - (end - begin) / 2, end + (end - begin) / 2);
}

function highlightFamily() {
  search.value = "";
  if (!familyChoice.value) return choose(null, HINT, ...range);
  const members = jobs.filter((job) => job.family === familyChoice.value);
  const late = members.filter((job) => job.tardiness).length;
  const count = `${number(members.length)} job${members.length === 1 ? "" : "s"}`;
  choose(members, `Family ${familyChoice.value}: ${count}, ${number(late)} late.`, ...range);
}

function legendKey(tag, { label, colour }, height = 11) {
  const [key, sample] = [document.createElement(tag), document.createElement("i")];
  key.className = "key";
  Object.assign(sample.style, { background: colour, height: `${height}px` });
  key.append(sample, label);
  return key;
}

function buildLegend() {
  const [kinds, colours] = [document.createElement("div"), document.createElement("div")];
  const setups = lanes.flatMap(({ rows }) => rows).filter((row) => row.setupEnd > row.setupStart);
  if (setups.some((row) => !row.major)) kinds.append(legendKey("span", data.styles.minor));
  if (setups.some((row) => row.major)) kinds.append(legendKey("span", data.styles.major));
  if (jobs.some((job) => job.tardiness)) kinds.append(legendKey("span", data.styles.late, 4));
  kinds.append(...data.bands.map((band) => legendKey("span", band)));
  kinds.append(...data.marks.map((mark) => legendKey("span", mark, 2)), `Processing is coloured by ${data.colouredBy}.`);
  const colourOf = new Map(jobs.map((job) => [job.family, job.colour]));
  for (const family of families) {
    familyChoice.add(new Option(family, family));
    if (families.length > 200) continue;
    colours.appendChild(legendKey("button", { label: family, colour: colourOf.get(family) })).onclick = () => {
      familyChoice.value = familyChoice.value === family ? "" : family;
      highlightFamily();
    };
  }
  byId("family-control").hidden = !families.length;
  byId("legend").append(kinds, colours);
}

buildLegend();
byId("found").textContent = HINT;
draw().then(() => {
  gantt.on("plotly_relayout", () => show(...gantt.layout.xaxis.range));
  gantt.on("plotly_doubleclick", () => show(...WHOLE));
  gantt.dataset.ready = "true";
});
gantt.addEventListener("mousemove", hover);
gantt.addEventListener("mouseleave", () => { tooltip.hidden = true; });
search.addEventListener("input", findJob);
familyChoice.addEventListener("change", highlightFamily);
byId("zoom-in").onclick = () => moveView(0.5, 0);
byId("zoom-out").onclick = () => moveView(2, 0);
byId("earlier").onclick = () => moveView(1, -0.5);
byId("later").onclick = () => moveView(1, 0.5);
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
addEventListener("resize", draw);
addEventListener("beforeprint", () => { printWidth = 920; draw(); });
addEventListener("afterprint", () => { printWidth = null; draw(); });
