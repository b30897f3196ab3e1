// What the tooltip says of an operation, and what that operation waited for.
"use strict";

const TICK = 1e-6;
const ALWAYS = [[-Infinity, Infinity]];

const until = (time) => [[-Infinity, time]];
const lengthOf = (stretches) => stretches.reduce((sum, [begin, end]) => sum + end - begin, 0);
const jobsOf = (stays) => stays.flatMap(({ row }) => (row ? [row.job] : []));

// What is left of some stretches without others, which are in order of their beginnings.
function without(stretches, others) {
  return stretches.flatMap(([begin, end]) => {
    const rest = [];
    for (const [from, to] of others) {
      if (from >= end) break;
      if (to <= begin) continue;
      if (from > begin) rest.push([begin, from]);
      begin = to;
    }
    return begin < end ? [...rest, [begin, end]] : rest;
  });
}

function named(some) {
  const ids = [...new Set(some)].map((job) => job.id);
  return ids.length > 3 ? `${number(ids.length)} jobs, last ${ids.at(-1)}` : ids.join(", ");
}

// A text that ends with the jobs of those stays which lie in the time that was `lost` to its reason.
const naming = (text, stays) => (lost) => {
  const met = stays.filter(({ begin, end }) => lost[firstWhere(lost, ([, to]) => to > begin)]?.[0] < end);
  return `${text} ${named(jobsOf(met))}`;
};

// Each reason is [its text, when it holds]. A moment that has several counts for the first.
function* reasonsOfTheJob(row, previous) {
  const { job } = row;
  const before = previous ? [previous] : (job.after ?? []).map((index) => jobs[index].rows.at(-1));
  before.sort((one, other) => one.end - other.end);
  if (!previous && before.length) yield [`for ${named(before.map((own) => own.job))} to end`, until(before.at(-1).end)];
  for (const { end, lag } of before) if (lag) yield ["for the lag to pass", until(end + lag)];
  if (row.release) yield ["for its material", until(row.release)];
  if (!previous) yield ["for room in the shop", until(job.entered)];
}

function* reasonsOfTheMachine(row, from) {
  const lane = lanes[row.lane];
  for (const { state, stretches } of lane.bands.filter((band) => band.state !== "paused")) {
    yield [`for ${lane.machine}, ${state === "busy" ? "busy with earlier work" : state}`, stretches];
  }
  const others = rowsDuring(lane, from, row.start).filter((other) => other.left > from && other.start < row.start);
  const blocking = others.map((other) => ({ begin: other.end, end: other.left, row: other }));
  const working = others.map((other) => ({ begin: other.setupStart, end: other.end, row: other }));
  for (const [words, stays] of [["busy with", working], ["blocked by", blocking.filter(({ begin, end }) => end > begin)]]) {
    yield [naming(`for ${lane.machine}, ${words}`, stays), stays.map(({ begin, end }) => [begin, end])];
  }
  if (lane.stage.carts && row.family !== null) {
    const rivals = lane.stage.lanes.flatMap((each) => rowsDuring(each, from, row.setupStart))
      .filter((other) => other.family === row.family && other !== row);
    const carts = new Level(rivals.map((other) => ({ begin: other.setupStart, end: other.left })));
    yield [`for a cart of family ${row.family}`, carts.above(lane.stage.carts - 1, from, row.setupStart)];
  }
}

function* reasonsOfThePools(row, from) {
  for (const { pool, begin, amount } of row.holds ?? []) {
    const since = hasSetup(row) && begin > row.setupStart ? Math.max(from, row.setupEnd) : from;
    const beyond = [[-Infinity, since], [begin, Infinity]];
    yield [`for pool ${pool.name}, off`, without(pool.off, beyond)];
    const full = pool.level.above(pool.capacity - amount, since, begin);
    yield [naming(`for pool ${pool.name}, held by`, pool.level.during(since, begin)), without(full, beyond)];
  }
}

// With all that it needs at hand, an operation waits only because it was planned so.
function lastReason(row) {
  if (row.pin?.start) return "for its pinned start";
  if (row.maxLag !== undefined && row !== row.job.rows.at(-1)) return "so that its next operation follows in time";
  return row.isUnbroken ? "for a long enough stretch of working time" : "for its turn, with the machine free";
}

function explained(verb, stretches, reasons) {
  const parts = [];
  let total = 0;
  for (const [text, holds] of reasons) {
    const rest = without(stretches, holds);
    const length = lengthOf(stretches) - lengthOf(rest);
    if (length > TICK / 2) parts.push(`${duration(length)} ${typeof text === "string" ? text : text(without(stretches, rest))}`);
    [stretches, total] = [rest, total + length];
  }
  if (parts.length < 2) return parts.map((part) => `${verb} ${part}`);
  return [`${verb} ${duration(total)}:`, ...parts.map((part) => `• ${part}`)];
}

// From the job's release, or the end of its previous operation, to the start of processing, less the setup.
function waits(row) {
  const previous = row.job.rows[row.job.rows.indexOf(row) - 1];
  const from = previous?.end ?? row.job.release;
  return explained("Waited", without([[from, row.start]], [[row.setupStart, row.setupEnd]]), [
    ...reasonsOfTheJob(row, previous),
    ...reasonsOfTheMachine(row, from),
    ...reasonsOfThePools(row, from),
    ...(row.setupStart >= data.now ? [["before this plan began", until(data.now)]] : []),
    [lastReason(row), ALWAYS],
  ]);
}

function pauses(row) {
  const { machine, bands } = lanes[row.lane];
  return explained("Paused", [[row.setupStart, row.setupEnd], [row.start, row.end]], [
    ...bands.filter(({ state }) => ["off", "down"].includes(state)).map(({ state, stretches }) => [`while ${machine} was ${state}`, stretches]),
    ...(row.holds ?? []).map(({ pool, begin, end }) => (
      [`while pool ${pool.name} was off`, without(pool.off, [[-Infinity, begin], [end, Infinity]])])),
  ]);
}

function verdict(job) {
  if (job.isScrapped) return ["Scrapped"];
  if (job.due === null) return [];
  const lateBy = job.end - job.due;
  const outcome = lateBy > TICK / 2 ? `late by ${duration(lateBy)}` : "on time";
  return [`Due ${moment(job.due)}: ${outcome}${job.isEarly ? " (within the warm-up, so not counted)" : ""}`];
}

function details(row) {
  const { job, pin, holds = [] } = row;
  const { machine, stage } = lanes[row.lane];
  const setup = (row.major ? data.styles.major : data.styles.minor).label;
  return [
    `Job ${job.id}, operation ${row.operation} of ${job.rows.length}`,
    row.family !== null && `Family ${row.family}`,
    job.quantity && `Quantity ${number(job.quantity)}`,
    `Machine ${machine}, stage ${stage.name}`,
    pin && `Pinned: its ${["machine", "start"].filter((part) => pin[part]).join(" and its ")}`,
    ...waits(row),
    hasSetup(row) && `${setup}: ${moment(row.setupStart)} to ${moment(row.setupEnd)}`,
    `Processing: ${moment(row.start)} to ${moment(row.end)}`,
    ...pauses(row),
    ...holds.map(({ pool, amount, begin, end }) => (
      `Holds ${number(amount)} of pool ${pool.name}${end < row.end ? " for the setup" : begin < row.start ? " throughout" : ""}`)),
    row.inspection && `Inspection ${row.inspection}`,
    row.left > row.end && `Blocks the machine for ${duration(row.left - row.end)}, until ${moment(row.left)}`,
    ...verdict(job),
  ].filter(Boolean);
}
