// The replay's clock: the play button, the steps from event to event, and the slider under the Gantt chart.
"use strict";

const [slider, playButton, speedChoice] = ["slider", "play", "speed"].map(byId);
const THUMB = 16; // pixels, as in report.css
const RUN_SECONDS = [10_000, 2_000, 500, 120, 30, 8]; // about how long the whole run takes at each speed

let clock = data.now;
let playing = null; // the pending animation frame
let moments = null;
let replayView = currentView(); // kept, as measuring the page in each frame would lay it out twice

function setClock(time) {
  clock = Math.min(Math.max(time, 0), data.end);
  if (clock < range[0] || clock > range[1]) {
    const width = range[1] - range[0];
    const from = clock - width * (clock < range[0] ? 0.95 : 0.05);
    return show(from, from + width); // which comes back here, by way of `followView`
  }
  const decimals = Math.min(6, Math.max(0, Math.ceil(-Math.log10(replayView.pixel))));
  const text = moment(+clock.toFixed(playing ? decimals : Math.max(decimals, 2)));
  slider.value = clock;
  slider.setAttribute("aria-valuetext", text);
  byId("clock").textContent = text;
  placeCursors(clock, replayView);
  drawBoard(clock);
}

// The slider spans what the charts show, so its knob stands under their cursor.
function followView() {
  replayView = currentView();
  [slider.min, slider.max] = range;
  Object.assign(slider.style, { marginLeft: `${margin.l - THUMB / 2}px`, width: `${replayView.pixels + THUMB}px` });
  if (range[0] <= data.end) setClock(Math.min(Math.max(clock, range[0]), range[1]));
}

function pause() {
  cancelAnimationFrame(playing);
  playing = null;
  playButton.textContent = "Play";
}

function play() {
  let last = performance.now();
  const advance = () => {
    const now = performance.now();
    const seconds = Math.min(now - last, 250) / 1000; // a hidden tab gets no frames, and must not leap on its return
    last = now;
    playing = requestAnimationFrame(advance);
    const time = clock + seconds * speedChoice.value;
    if (time >= data.end) pause();
    setClock(time);
  };
  if (clock >= data.end) setClock(0);
  playButton.textContent = "Pause";
  playing = requestAnimationFrame(advance);
}

function step(direction) {
  moments ??= Float64Array.from([
    ...allRows.flatMap((row) => [row.setupStart, row.setupEnd, row.start, row.end, row.left]),
    ...[inShop, outside, ...stages.map((stage) => stage.queue)].flatMap((level) => [...level.times]),
    ...data.bands.flatMap(({ stretches }) => stretches.flatMap(([, ...ends]) => ends)),
    ...pools.flatMap(({ off }) => off.flat()),
  ]).sort();
  pause();
  const index = direction > 0 ? firstWhere(moments, (at) => at > clock) : firstWhere(moments, (at) => at >= clock) - 1;
  setClock(moments[index] ?? clock);
}

// At first a usual operation takes about a second, unless the whole run would then be over in a few.
function offerSpeeds() {
  const rounded = (value) => {
    const power = 10 ** Math.floor(Math.log10(value));
    return +(power * [1, 2, 5, 10].find((factor) => factor * power >= value)).toPrecision(1);
  };
  const speeds = RUN_SECONDS.map((seconds) => rounded(data.end / seconds));
  const usual = Float64Array.from(allRows, (row) => row.end - row.start).sort()[allRows.length >> 1];
  for (const speed of speeds.filter((each, index) => each >= usual / 50 || index >= 3)) {
    speedChoice.add(new Option(`${duration(speed)} a second`, speed));
  }
  speedChoice.value = speeds.find((speed) => speed >= Math.min(usual / 2, speeds.at(-2)));
}

offerSpeeds();
followView();
playButton.onclick = () => (playing ? pause() : play());
byId("back").onclick = () => step(-1);
byId("forward").onclick = () => step(1);
slider.addEventListener("pointerdown", pause);
slider.addEventListener("input", () => setClock(Math.min(Math.max(slider.valueAsNumber, range[0]), range[1])));
document.addEventListener("view", followView);
document.addEventListener("pick", ({ detail }) => setClock(detail));
