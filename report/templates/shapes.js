// Turns the schedule into plotly shapes, labels and ticks for one view of the Gantt chart.
// A bar trace makes an element of every operation, which is slow at thousands. Here each colour is one path, and
// holds only what is in view and can be seen.
"use strict";

const data = JSON.parse(document.getElementById("chart-data").textContent);
const jobs = data.jobs.map(([id, family, colour, due, tardiness]) => ({ id, family, colour, due, tardiness, rows: [] }));
const lanes = data.lanes.map(({ machine, stage, rows }, lane) => ({
  machine,
  stage,
  rows: rows.map(([index, operation, major, setupStart, setupEnd, start, end]) => {
    const row = { job: jobs[index], lane, operation, major, setupStart, setupEnd, start, end };
    row.job.rows.push(row);
    return row;
  }),
}));

const HALF_BAR = 0.33;
const FADED = "#e6e9ed";
const DATED = data.startSeconds !== null;
const [MINUTE, HOUR, DAY, WEEK] = [60, 3600, 86400, 604800];

const number = (value) => value.toLocaleString("en-US", { maximumFractionDigits: Math.abs(value) < 1 ? 6 : 2 });
const duration = (value) => `${number(value)} ${data.unit}`;
// plotly reads some tags and entities in its texts.
const escaped = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const textWidth = (text) => [...text].reduce((width, letter) => width + (letter > "\u2e7f" ? 12 : 7), 0);

// The shop's wall clock is kept as UTC, so that the reader's time zone changes nothing.
function wallClock(time) {
  const date = new Date(Math.round(data.startSeconds + time * data.unitSeconds) * 1000);
  const [weekday, day, month, year, clock] = date.toUTCString().replace(",", "").split(" ");
  return { weekday, day: `${day} ${month}`, year, clock, iso: date.toISOString().slice(0, 10) };
}

function moment(time) {
  if (!DATED) return duration(time);
  const { weekday, iso, clock } = wallClock(time);
  return `${weekday} ${iso} ${data.unit === "s" ? clock : clock.slice(0, 5)}`;
}

function dateTicks({ from, to, pixels }) {
  const least = ((to - from) * data.unitSeconds) / Math.max(2, pixels / 90);
  const steps = [1, 5, 15, MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR, 2 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 2 * DAY];
  const step = steps.find((seconds) => seconds >= least) ?? WEEK * Math.ceil(least / WEEK);
  const monday = (4 * DAY - data.startSeconds) / data.unitSeconds; // 5 January 1970
  const stride = step / data.unitSeconds;
  const tickvals = [];
  for (let count = Math.ceil((from - monday) / stride); monday + count * stride <= to; count++) {
    tickvals.push(monday + count * stride);
  }
  const ticktext = tickvals.map(wallClock).map(({ weekday, day, year, clock }) =>
    step >= DAY ? `${weekday} ${day}<br>${year}` : `${clock.slice(0, step < MINUTE ? 8 : 5)}<br>${weekday} ${day}`);
  return { tickvals, ticktext };
}

// The index of a lane's first operation that ends at or after `time`.
function firstFrom(rows, time) {
  let [low, high] = [0, rows.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (rows[middle].end < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

// Rectangles by colour. They come lane by lane in order of time; one that adds under a pixel is left out.
class Layer {
  constructor(view, { opacity = 1, outline = 0 } = {}) {
    Object.assign(this, { view, opacity, outline, paths: new Map(), lane: -1, covered: 0 });
  }

  add(colour, lane, begin, end, top, bottom, leastPixels = 0.6) {
    const { from, to, pixel } = this.view;
    if (end < from || begin > to || (lane === this.lane && end < this.covered + pixel / 2)) return;
    const left = Math.max(begin, from);
    const right = Math.max(Math.min(end, to), left + leastPixels * pixel);
    [this.lane, this.covered] = [lane, right];
    const [x0, x1, y0, y1] = [left.toFixed(7), right.toFixed(7), (lane + top).toFixed(2), (lane + bottom).toFixed(2)];
    this.paths.set(colour, `${this.paths.get(colour) ?? ""}M${x0},${y0}H${x1}V${y1}H${x0}Z`);
  }

  shapes() {
    const look = { type: "path", layer: "between", opacity: this.opacity, line: { width: this.outline, color: "#1f2937" } };
    return [...this.paths].map(([fillcolor, path]) => ({ ...look, path, fillcolor }));
  }
}

// Everything to draw in a view. With a set of `chosen` jobs, all others fade.
function scene(view, chosen) {
  const [faded, minor, major, late] = Array.from({ length: 4 }, () => new Layer(view));
  const work = new Layer(view, { outline: chosen && chosen.size <= 200 ? 1 : 0 });
  const labels = { x: [], y: [], text: [] };
  lanes.forEach(({ rows }, lane) => {
    for (let index = firstFrom(rows, view.from); index < rows.length && rows[index].setupStart <= view.to; index++) {
      const { job, setupStart, setupEnd, start, end, major: isMajor } = rows[index];
      const parted = end - start > 4 * view.pixel ? end - view.pixel : end;
      if (chosen && !chosen.has(job)) {
        faded.add(FADED, lane, start, parted, -HALF_BAR, HALF_BAR);
        continue;
      }
      work.add(job.colour, lane, start, parted, -HALF_BAR, HALF_BAR, chosen ? 3 : 0.6);
      if (setupEnd - setupStart > view.pixel / 4) {
        const [layer, style, half] = isMajor ? [major, data.styles.major, HALF_BAR] : [minor, data.styles.minor, 0.2];
        layer.add(style.colour, lane, setupStart, setupEnd, -half, half);
      }
      if (job.tardiness) late.add(data.styles.late.colour, lane, start, end, HALF_BAR + 0.03, HALF_BAR + 0.12, 1.5);
      const [left, right] = [Math.max(start, view.from), Math.min(end, view.to)];
      if (right - left > 10 * view.pixel && (right - left) / view.pixel > textWidth(job.id) + 3) {
        labels.x.push((left + right) / 2);
        labels.y.push(lane);
        labels.text.push(escaped(job.id));
      }
    }
  });
  const bands = data.bands.map(({ colour, opacity, stretches }) => {
    const layer = new Layer(view, { opacity });
    for (const [lane, begin, end] of stretches) {
      if (end - begin > view.pixel / 4) layer.add(colour, lane, begin, end, -0.5, 0.5);
    }
    return layer;
  });
  const shapes = [faded, work, minor, major, ...bands, late].flatMap((layer) => layer.shapes());
  return { shapes: [...shapes, ...stageBorders(view), ...markLines(view)], labels };
}

function stageBorders({ from, to }) {
  const firsts = lanes.flatMap(({ stage }, lane) => (lane && stage !== lanes[lane - 1].stage ? [lane - 0.5] : []));
  if (!firsts.length || firsts.length === lanes.length - 1) return [];
  const path = firsts.map((y) => `M${from.toFixed(7)},${y}H${to.toFixed(7)}`).join("");
  return [{ type: "path", path, line: { color: "#9ca3af", width: 1 } }];
}

function markLines({ from, to }) {
  return data.marks.flatMap(({ colour, times }) => {
    const shown = times.filter((time) => from <= time && time <= to);
    const bottom = shown.length > 80 ? -0.36 : lanes.length - 0.5; // more whole lines would hide the bars
    const path = shown.map((time) => `M${time.toFixed(7)},-0.5V${bottom}`).join("");
    return path ? [{ type: "path", path, line: { color: colour, width: times.length > 1 ? 1 : 2, dash: "4px,3px" } }] : [];
  });
}
