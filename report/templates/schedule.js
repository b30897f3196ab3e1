// The schedule as the report's scripts use it, from what page_data.py wrote, and how its times are written.
"use strict";

// The index of the first item that passes a test, which all later ones pass too.
function firstWhere(items, passes) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

// Stays are { begin, end, amount }. Their level is `amounts[k]` from `times[k]` to the next of the times.
class Level {
  constructor(stays) {
    this.stays = stays.filter(({ begin, end }) => end > begin).sort((one, other) => one.begin - other.begin);
    let latest = 0;
    this.latestEnds = this.stays.map(({ end }) => (latest = Math.max(latest, end)));
    const changes = new Map([[0, 0]]);
    for (const { begin, end, amount = 1 } of this.stays) {
      changes.set(begin, (changes.get(begin) ?? 0) + amount).set(end, (changes.get(end) ?? 0) - amount);
    }
    let held = 0;
    this.times = Float64Array.from(changes.keys()).sort();
    this.amounts = this.times.map((time) => (held = Math.abs(Math.round((held + changes.get(time)) * 1e9) / 1e9)));
    this.peak = this.amounts.reduce((one, other) => Math.max(one, other));
  }

  indexAt(time) {
    return Math.max(0, firstWhere(this.times, (at) => at > time) - 1);
  }

  at(time) {
    return this.amounts[this.indexAt(time)];
  }

  // The `most` earliest stays that have begun by `to`, and last beyond `from`.
  during(from, to, most = Infinity) {
    const found = [];
    let index = firstWhere(this.latestEnds, (end) => end > from);
    for (; this.stays[index]?.begin <= to && found.length < most; index++) {
      if (this.stays[index].end > from) found.push(this.stays[index]);
    }
    return found;
  }

  // The stretches from `from` to `to` in which it is above a limit.
  above(limit, from, to) {
    const found = [];
    for (let index = this.indexAt(from); this.times[index] < to; index++) {
      if (this.amounts[index] > limit + 1e-9) found.push([this.times[index], this.times[index + 1]]);
    }
    return found;
  }
}

const data = JSON.parse(byId("chart-data").textContent);
const familyColours = new Map(data.families);
const stages = data.stages.map((stage) => ({ ...stage, lanes: [], waits: [] }));
const stageNamed = new Map(stages.map((stage) => [stage.name, stage]));
const jobs = data.jobs.map(([id, family, colour, due, tardiness, release, entered, rare]) => (
  { id, family, colour, due, tardiness, release, entered, rows: [], ...rare }));

// A row is one operation. It holds its machine from `setupStart` until it has `left`, which blocking puts off.
const lanes = data.lanes.map(({ machine, stage, rows }, lane) => ({
  machine,
  stage: stageNamed.get(stage),
  bands: data.bands.map((band) => ({ ...band, stretches: [] })),
  rows: rows.map(([index, operation, major, setupStart, setupEnd, start, end, joined, rare]) => {
    const job = jobs[index];
    const row = { job, lane, operation, major, setupStart, setupEnd, start, end, left: end, family: job.family, ...rare };
    row.colour = familyColours.get(row.family) ?? job.colour;
    job.rows.push(row);
    for (const queue of row.queues?.map((at) => stages[at]) ?? [stageNamed.get(stage)]) {
      if (setupStart > joined) queue.waits.push({ begin: joined, end: setupStart, row });
    }
    return row;
  }),
}));
data.bands.forEach(({ stretches }, kind) => {
  for (const [lane, begin, end] of stretches) lanes[lane].bands[kind].stretches.push([begin, end]);
});
for (const lane of lanes) lane.stage.lanes.push(lane);
for (const stage of stages) stage.queue = new Level(stage.waits);
for (const job of jobs) {
  const last = job.rows.sort((one, other) => one.operation - other.operation).at(-1);
  Object.assign(job, { end: last.end, isScrapped: last.inspection === "failed" });
}

const pools = data.pools.map(({ holds, repairs, ...pool }) => {
  const held = holds.map(([index, operation, begin, end, amount]) => {
    const row = jobs[index].rows.find((own) => own.operation === operation);
    const hold = { begin, end, amount, row, pool };
    (row.holds ??= []).push(hold);
    return hold;
  });
  pool.level = new Level([...held, ...repairs.map(([begin, end]) => ({ begin, end, amount: 1 }))]);
  return pool;
});
const inShop = new Level(jobs.map((job) => ({ begin: job.entered, end: job.end })));
const outside = new Level(jobs.map((job) => ({ begin: job.release, end: job.entered, row: job.rows[0] })));

const hasSetup = (row) => row.setupEnd > row.setupStart;

// The rows of a lane that hold its machine at some time from `from` to `to`.
function rowsDuring({ rows }, from, to) {
  return rows.slice(firstWhere(rows, (row) => row.left >= from), firstWhere(rows, (row) => row.setupStart > to));
}

// Of stretches in order of time, the one that holds this time.
function stretchAt(stretches, time) {
  const found = stretches[firstWhere(stretches, ([, end]) => end > time)];
  return found?.[0] <= time ? found : undefined;
}

const DATED = data.startSeconds !== null;
const [MINUTE, HOUR, DAY, WEEK] = [60, 3600, 86400, 604800];
const duration = (value) => `${number(value)} ${data.unit}`;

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

function timeAxis(view) {
  const ticks = DATED ? dateTicks(view) : { tickformat: ",~f", title: { text: escaped(`Time (${data.unit})`) } };
  return { type: "linear", range: [view.from, view.to], gridcolor: GRID, zeroline: false, ...ticks };
}
