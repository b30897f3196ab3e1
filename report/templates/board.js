// The shop at one moment: the stages side by side, each with its queue and its machines, and the pools.
"use strict";

const MOST_CHIPS = 24; // in one queue
const boardParts = [];

// A place on the board. `contentAt(time)` gives a key and a function that makes the content, which is called only
// when that key changes.
function part(node, contentAt) {
  let shown = null;
  boardParts.push((time) => {
    const [key, make] = contentAt(time);
    if (key !== shown) node.replaceChildren(...make());
    shown = key;
  });
  return node;
}

function textPart(tag, className, textAt) {
  return part(element(tag, className), (time) => {
    const text = textAt(time);
    return [text, () => [text]];
  });
}

// `fillAt(time)` gives the share that is filled, and its colour.
function meter(fillAt) {
  const fill = element("span", "");
  boardParts.push((time) => {
    const [share, background] = fillAt(time);
    Object.assign(fill.style, { transform: `scaleX(${share})`, background });
  });
  return element("div", "meter", fill);
}

function chip({ job, colour }) {
  const made = element("span", "chip", job.id);
  made.style.background = colour;
  made.title = `Job ${job.id}`;
  return made;
}

function chips(level) {
  return part(element("div", "chips"), (time) => [level.indexAt(time), () => {
    const stays = level.during(time, time, MOST_CHIPS + 1);
    return [...stays.slice(0, MOST_CHIPS).map(({ row }) => chip(row)), stays.length > MOST_CHIPS ? "…" : ""];
  }]);
}

// The machine's state as the report counts it, a word for it, the row that holds it, and the share of that which is done.
function machineAt(lane, time) {
  const row = rowsDuring(lane, time, time).find((own) => own.left > time);
  const inSetup = row && time < row.setupEnd;
  const [begin, end] = inSetup ? [row.setupStart, row.setupEnd] : [row?.start, row?.end];
  const share = row ? Math.min(Math.max((time - begin) / (end - begin), 0), 1) : 0;
  const is = (state, word = state) => ({ state, word, row, share });
  const band = lane.bands.find(({ stretches }) => stretchAt(stretches, time));
  if (band?.state === "busy") return is("processing", "earlier work");
  if (band) return is(band.state === "paused" ? "idle" : band.state, band.state);
  if (!row) return is("idle");
  if (time >= row.end) return is("blocked");
  if (!inSetup && time < row.start) return is("idle", "waiting");
  return is(inSetup ? "setup" : "processing");
}

function machineBox(lane) {
  const [box, name] = [element("div", "machine"), element("b", "", lane.machine)];
  let now = null;
  name.title = lane.machine;
  boardParts.push((time) => {
    now = machineAt(lane, time);
    box.style.borderLeftColor = data.states[now.state];
    box.dataset.state = now.state;
  });
  const label = part(element("div", ""), () => [
    `${now.word} ${now.row?.setupStart}`,
    () => [name, " ", ...(now.row ? [chip(now.row), " "] : []), element("span", "state", now.word)],
  ]);
  box.append(label, meter(() => [now.share, data.states[now.state]]));
  return box;
}

function column(className, name, countAt, ...content) {
  const heading = element("h3", "", name);
  heading.title = name;
  return element("div", `column ${className}`, element("header", "", heading, " ", textPart("span", "count", countAt)), ...content);
}

function stageColumn({ name, queue, buffer, lanes: own }) {
  const countAt = (time) => `${number(queue.at(time))}${buffer === null ? "" : ` of ${number(buffer)}`} waiting`;
  return column("stage", name, countAt, chips(queue), element("div", "machines", ...own.map(machineBox)));
}

function poolColumn({ name, level, capacity, off }) {
  const countAt = (time) => `${stretchAt(off, time) ? "off, " : ""}${number(level.at(time))} of ${number(capacity)} held`;
  const fillAt = (time) => [level.at(time) / capacity, data.states[stretchAt(off, time) ? "off" : "processing"]];
  return column("pool", `Pool ${name}`, countAt, meter(fillAt), chips(level));
}

function totals() {
  const counter = (some) => {
    const ends = Float64Array.from(some, (job) => job.end).sort();
    return (time) => firstWhere(ends, (end) => end > time);
  };
  const groups = [
    ["done", jobs.filter((job) => !job.isScrapped)],
    ["late", jobs.filter((job) => job.tardiness)],
    ["scrapped", jobs.filter((job) => job.isScrapped)],
  ].filter(([, some]) => some.length).map(([word, some]) => [word, counter(some)]);
  return textPart("span", "", (time) => (
    [["in the shop", (at) => inShop.at(at)], ...groups].map(([word, countAt]) => `${number(countAt(time))} ${word}`).join(" · ")));
}

function drawBoard(time) {
  for (const update of boardParts) update(time);
}

if (outside.peak) {
  byId("stages").append(column("outside", "Outside", (time) => `${number(outside.at(time))} waiting`, chips(outside)));
}
byId("stages").append(...stages.map(stageColumn));
byId("held").append(...pools.map(poolColumn));
byId("totals").append(totals());
