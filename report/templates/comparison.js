// A comparison's two charts of the chosen figure: its means, and its paired differences, with their intervals.
"use strict";

const data = JSON.parse(byId("comparison-data").textContent);
const choice = byId("figure");

const rounded = (value) => (+value.toPrecision(5)).toLocaleString("en-US", { maximumSignificantDigits: 5 });

// A series has an estimate for each group: [mean, low, high], where a single run has no low and high.
function trace({ name, estimates }, index, all, places) {
  const room = Math.min(...places.slice(1).map((place, at) => Math.abs(place - places[at])), places.length > 1 ? Infinity : 1);
  const shift = room * Math.min(0.06, 0.4 / all.length) * (index - (all.length - 1) / 2); // so that intervals do not overlap
  const points = estimates.map((estimate, group) => ({ estimate, group })).filter(({ estimate }) => estimate)
    .sort((one, other) => places[one.group] - places[other.group]);
  const color = data.colours[index % data.colours.length];
  return {
    type: "scatter",
    mode: data.values ? "lines+markers" : "markers",
    name: escaped(shortened(name, 40)),
    x: points.map(({ group }) => places[group] + shift),
    y: points.map(({ estimate }) => estimate[0]),
    error_y: { type: "data", array: points.map(({ estimate: [mean, , high] }) => (high ?? mean) - mean), color, width: 5, thickness: 1.5 },
    marker: { color, size: 9 },
    cliponaxis: false, // a difference of 0 may lie on the edge
    line: { color, width: 1.5 },
    hovertext: points.map(({ group, estimate: [mean, low, high] }) => [
      escaped(name ? `${name}, ${data.across}=${data.groups[group]}` : data.groups[group]),
      high === null ? rounded(mean) : `${rounded(mean)}, from ${rounded(low)} to ${rounded(high)}`,
    ].join("<br>")),
    hoverinfo: "text",
  };
}

function drawChart(chart, series, label, zeroline) {
  const places = data.values ?? data.groups.map((_, index) => index);
  const traces = series.map((own, index) => trace(own, index, series, places));
  const [least, most] = [Math.min(...places), Math.max(...places)];
  const padding = data.values ? (most - least) / 8 : 0.5;
  const layout = {
    height: 380,
    margin: { l: 64, r: 12, t: 28, b: 48 },
    font: FONT,
    showlegend: Boolean(series[0].name),
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "closest",
    xaxis: {
      title: { text: escaped(data.across) },
      range: [least - padding, most + padding],
      tickvals: places,
      ticktext: data.groups.map((group) => escaped(shortened(group, 28))),
      automargin: true,
      showgrid: false,
      zeroline: false,
    },
    yaxis: { title: { text: escaped(shortened(label, 50)) }, automargin: true, gridcolor: GRID, exponentformat: "none", separatethousands: true, zeroline, zerolinecolor: MUTED, rangemode: zeroline ? "tozero" : "normal" },
  };
  return Plotly.react(chart, traces, layout, { ...NO_TOOLBAR, responsive: true });
}

async function drawFigure() {
  const { label, means, differences } = data.figures[choice.selectedIndex];
  await drawChart(byId("means"), means, label, false);
  if (byId("differences")) await drawChart(byId("differences"), differences, label, true);
  byId("means").dataset.ready = "true";
}

for (const { label } of data.figures) choice.add(new Option(label));
choice.addEventListener("change", drawFigure);
drawFigure();
