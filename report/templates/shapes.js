// Turns the schedule into plotly shapes and labels for one view of the Gantt chart.
// A bar trace makes an element of every operation, which is slow at thousands. Here each colour is one path, and
// holds only what is in view and can be seen.
"use strict";

const HALF_BAR = 0.33;
const FADED = "#e6e9ed";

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
    const look = { type: "path", layer: "between", opacity: this.opacity, line: { width: this.outline, color: INK } };
    return [...this.paths].map(([fillcolor, path]) => ({ ...look, path, fillcolor }));
  }
}

// Everything to draw in a view. With a set of `chosen` rows, all others fade.
function scene(view, chosen) {
  const [faded, minor, major, blocked, late] = Array.from({ length: 5 }, () => new Layer(view));
  const work = new Layer(view, { outline: chosen && chosen.size <= 400 ? 1 : 0 });
  const [labels, pins] = [{ x: [], y: [], text: [] }, { x: [], y: [] }];
  lanes.forEach((own, lane) => {
    for (const row of rowsDuring(own, view.from, view.to)) {
      const { job, setupStart, setupEnd, start, end } = row;
      const parted = end - start > 4 * view.pixel ? end - view.pixel : end;
      if (chosen && !chosen.has(row)) {
        faded.add(FADED, lane, start, parted, -HALF_BAR, HALF_BAR);
        continue;
      }
      work.add(row.colour, lane, start, parted, -HALF_BAR, HALF_BAR, chosen ? 3 : 0.6);
      if (setupEnd - setupStart > view.pixel / 4) {
        const [layer, style, half] = row.major ? [major, data.styles.major, HALF_BAR] : [minor, data.styles.minor, 0.2];
        layer.add(style.colour, lane, setupStart, setupEnd, -half, half);
      }
      if (row.left - end > view.pixel / 4) blocked.add(data.styles.blocked.colour, lane, end, row.left, -0.13, 0.13);
      if (row.pin) {
        pins.x.push(start);
        pins.y.push(lane - HALF_BAR);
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
  const shapes = [faded, work, minor, major, blocked, ...bands, late].flatMap((layer) => layer.shapes());
  return { shapes: [...shapes, ...stageBorders(view), ...markLines(view)], labels, pins };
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
