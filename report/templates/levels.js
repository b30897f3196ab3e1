// Counts over time, on the Gantt chart's time axis: work in progress, each queue, and each pool's use.
"use strict";

const [PANEL, HEADING] = [64, 30]; // pixels
const [FILL, PEAK] = ["#9cc3e8", "#dcebf8"];
const levels = byId("levels");

function panelsToShow() {
  const largest = (items, size) => {
    const kept = new Set([...items].sort((one, other) => size(other) - size(one)).slice(0, +levels.dataset.most));
    return items.filter((item) => byId("every-level")?.checked || kept.has(item));
  };
  const ofPools = largest(pools, (pool) => pool.utilization).map(({ name, level, capacity, off, utilization }) => (
    { name: `Pool ${name}`, level, limit: capacity, off, facts: `capacity ${number(capacity)}, ${(100 * utilization).toFixed(1)}% used` }));
  if (!data.isSimulation) return ofPools;
  const ofJobs = (name, level, mean, limit = null, limitName = "") => {
    const facts = [mean !== undefined && `mean ${number(+mean.toPrecision(3))}`, `peak ${number(level.peak)}`];
    if (limit !== null) facts.push(`${limitName} ${number(limit)}`);
    return { name, level, mean, limit, facts: `jobs: ${facts.filter(Boolean).join(", ")}` };
  };
  return [
    ofJobs("Work in progress", inShop, data.meanWip, data.wipLimit, "limit"),
    ...(outside.peak ? [ofJobs("Waiting outside", outside)] : []),
    ...largest(stages, (stage) => stage.meanQueue)
      .map((stage) => ofJobs(`Queue for ${stage.name}`, stage.queue, stage.meanQueue, stage.buffer, "buffer")),
    ...ofPools,
  ];
}

// The steps in view. Where they are finer than the screen, the mean and the peak of each slice of time stand for them.
function stepsIn(level, { from, to, pixels }) {
  const [first, last] = [level.indexAt(from), level.indexAt(to)];
  if (last - first <= pixels) {
    const y = [...level.amounts.subarray(first, last + 1), level.amounts[last]];
    return { x: [from, ...level.times.subarray(first + 1, last + 1), to], y, peaks: [] };
  }
  const count = Math.ceil(pixels / 3);
  const x = Array.from({ length: count + 1 }, (_, slice) => from + ((to - from) * slice) / count);
  const [y, peaks] = [x.map(() => 0), x.map(() => 0)];
  for (let slice = 0; slice < count; slice++) {
    for (let index = level.indexAt(x[slice]); level.times[index] < x[slice + 1]; index++) {
      const length = Math.min(level.times[index + 1] ?? to, x[slice + 1]) - Math.max(level.times[index], x[slice]);
      y[slice] += (level.amounts[index] * length * count) / (to - from);
      peaks[slice] = Math.max(peaks[slice], level.amounts[index]);
    }
  }
  return { x, y, peaks };
}

function drawLevels() {
  const [view, panels] = [currentView(), panelsToShow()];
  const height = panels.length * (PANEL + HEADING);
  const layout = { ...frame(view, height), annotations: [], shapes: [] };
  layout.xaxis.anchor = panels.length > 1 ? `y${panels.length}` : "y";
  const traces = panels.flatMap(({ name, facts, level, mean, limit, off = [] }, index) => {
    const [suffix, bottom] = [index ? index + 1 : "", 1 - (index + 1) / panels.length];
    const [yaxis, highest] = [`y${suffix}`, Math.max(level.peak, limit ?? 0) || 1];
    const domain = [bottom, bottom + PANEL / height];
    const ticks = { tickvals: [0, highest], ticktext: ["0", number(highest)], ticklabelstandoff: 6 };
    layout[`yaxis${suffix}`] = { domain, range: [0, 1.08 * highest], fixedrange: true, gridcolor: GRID, zerolinecolor: MUTED, ...ticks };
    const text = `<b>${escaped(shortened(name, 60))}</b>   <span style="color:${MUTED}">${facts}</span>`;
    const corner = { xref: "paper", yref: "paper", x: 0, y: domain[1], xanchor: "left", yanchor: "bottom" };
    layout.annotations.push({ text, showarrow: false, ...corner });
    const across = (y, line) => ({ type: "line", xref: "paper", yref: yaxis, x0: 0, x1: 1, y0: y, y1: y, line });
    if (mean) layout.shapes.push(across(mean, { color: INK, width: 1, dash: "4px,3px" }));
    if (limit !== null) layout.shapes.push(across(limit, { color: ALERT, width: 1.5 }));
    const closed = new Layer(view, { opacity: data.styles.off.opacity });
    for (const [begin, end] of off) closed.add(data.styles.off.colour, 0, begin, end, 0, 1.08 * highest);
    layout.shapes.push(...closed.shapes().map((shape) => ({ ...shape, layer: "above", yref: yaxis })));
    const { x, y, peaks } = stepsIn(level, view);
    const area = { type: "scatter", mode: "lines", fill: "tozeroy", x, yaxis };
    return [
      { ...area, y: peaks, fillcolor: PEAK, line: { shape: "hv", width: 0 } },
      { ...area, y, fillcolor: FILL, line: { shape: "hv", width: 1, color: ACCENT } },
    ];
  });
  for (const { colour, times } of data.marks.filter((mark) => mark.times.length === 1)) {
    const line = { color: colour, width: 2, dash: "4px,3px" };
    layout.shapes.push({ type: "line", yref: "paper", x0: times[0], x1: times[0], y0: 0, y1: 1 - HEADING / height, line });
  }
  byId("sliced").hidden = !traces.some((trace, index) => index % 2 === 0 && trace.y.length);
  return Plotly.react(levels, traces, layout, TIME_CHART);
}

function levelLines(y, time) {
  const panel = panelsToShow()[Math.floor(y / (PANEL + HEADING))];
  if (!panel) return [];
  const holders = panel.off ? jobsOf(panel.level.during(time, time)) : [];
  return [
    `${panel.name}: ${number(panel.level.at(time))}${panel.limit === null ? "" : ` of ${number(panel.limit)}`}`,
    `At ${moment(time)}`,
    ...(holders.length ? [`Held by ${named(holders)}`] : []),
  ];
}

if (levels) {
  addTimeChart(levels, drawLevels, levelLines);
  byId("every-level")?.addEventListener("change", drawLevels);
}
