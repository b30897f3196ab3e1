// The histogram of flow times, with their mean and their 95th percentile.
"use strict";

function drawSpread(chart) {
  const { edges, counts, mean, p95 } = JSON.parse(chart.dataset.spread);
  const bars = {
    type: "bar",
    x: counts.map((_, index) => edges[index] + edges[1] / 2),
    y: counts,
    width: edges[1],
    marker: { color: data.states.processing, line: { color: "white", width: 1 } },
    hovertext: counts.map((count, index) => escaped(`${number(count)} from ${number(edges[index])} to under ${duration(edges[index + 1])}`)),
    hoverinfo: "text",
    showlegend: false,
  };
  const top = 1.06 * Math.max(...counts);
  const marks = [["Mean", mean, INK], ["95th percentile", p95, ALERT]].map(([label, time, color]) => (
    { x: [time, time], y: [0, top], mode: "lines", name: escaped(`${label} ${duration(time)}`), line: { color, width: 1.5, dash: "5px,3px" }, hoverinfo: "skip" }));
  const layout = {
    height: 280,
    margin: { l: 56, r: 12, t: 28, b: 44 },
    font: FONT,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    xaxis: { title: { text: escaped(`Flow time (${data.unit})`) }, range: [0, edges.at(-1)], tickformat: ",~f", showgrid: false, zeroline: false },
    yaxis: { title: { text: "Jobs" }, range: [0, top], fixedrange: true, gridcolor: GRID, tickformat: ",d", ...(top < 8 ? { dtick: 1 } : {}) },
  };
  Plotly.newPlot(chart, [bars, ...marks], layout, { ...NO_TOOLBAR, responsive: true });
}

if (byId("spread")) drawSpread(byId("spread"));
