// The equalizer's graph: the running response without its preamp, over the spectrum.

import { $, make, whenChanged } from "./dom.js";
import { clamp, decibels, level, spokenHertz } from "./format.js";
import { state, watch } from "./link.js";
import { box, clipTo, colour, drawOctaves, plotArea, rule, screen, write } from "./screen.js";
import { drawSpectrum, SPECTRUM_RANGE_DB } from "./spectrum.js";
import { chosenKey, filterAt, watchFilters } from "./filter_edits.js";

const INKS = [colour.amber, "#ff7ab6", "#8fb8ff", "#c6f06a", "#d2a6ff", "#ffffff"];
const RANGES_DB = [12, 18, 24, 36, 48, 60, 90, 120];
const STOPPED_DB = 24; // of a stopband, which has no bottom, this much is shown

/** How the graph was last drawn. While a handle is `held`, its range stays as it is. */
export const graph = { held: false, range_db: RANGES_DB[0] };
let moved = () => {};
export const watchGraph = (show) => (moved = show);

/** Logarithmic, but with each band's centre exactly above its fader. */
function axis(area, centres_hz) {
  const logs = centres_hz.map(Math.log);
  return (hz) => {
    const at = Math.log(hz);
    const i = clamp(
      logs.findLastIndex((each) => each <= at),
      0,
      logs.length - 2,
    );
    const place = i + (at - logs[i]) / (logs[i + 1] - logs[i]);
    return area.left + (area.width * (place + 0.5)) / logs.length;
  };
}

/** The inverse of `axis`. */
function hertzAt(area, centres_hz, x) {
  const place = ((x - area.left) * centres_hz.length) / area.width - 0.5;
  const i = clamp(Math.floor(place), 0, centres_hz.length - 2);
  return centres_hz[i] * (centres_hz[i + 1] / centres_hz[i]) ** (place - i);
}

function fittingRange({ curves, filters, mode }) {
  const gains_db = curves.flatMap((each) => each.curve_db.map((db) => level(db) - each.preamp_db));
  const isStop = ({ on, type }) => on && !/peak|shelf|allpass/.test(type);
  const stops = mode === "bank" || filters.some(isStop);
  const most_db = Math.max(
    ...gains_db,
    Math.min(-Math.min(...gains_db), stops ? STOPPED_DB : Infinity),
    ...filters.map((each) => Math.abs(each.gain_db ?? 0)),
  );
  return RANGES_DB.find((db) => db > most_db - 0.6) ?? RANGES_DB.at(-1);
}

/** The gain of one filter of the Audio EQ Cookbook. */
function ownGain({ type, freq_hz, gain_db, q }, hz, rate_hz) {
  const w = Math.tan((Math.PI * hz) / rate_hz) / Math.tan((Math.PI * freq_hz) / rate_hz);
  const a = 10 ** ((gain_db ?? 0) / 40);
  const size = (high, band, low) => Math.hypot(low - high * w * w, (band * w) / q);
  const [root, below] = [Math.sqrt(a), size(1, 1, 1)];
  const gain = {
    peak: size(1, a, 1) / size(1, 1 / a, 1),
    lowshelf: (a * size(1, root, a)) / size(a, root, 1),
    highshelf: (a * size(a, root, 1)) / size(1, root, a),
    lowpass: 1 / below,
    highpass: (w * w) / below,
    bandpass: w / q / below,
    notch: size(1, 0, 1) / below,
    allpass: 1,
  }[type];
  return 20 * Math.log10(gain);
}

/** Shade what the chosen filter does alone, so that its width can be seen among the others. */
function drawChosen(pen, x, y) {
  const { freq_hz, rate_hz } = state.equalizer;
  const filter = filterAt(chosenKey);
  if (!(filter?.freq_hz < rate_hz / 2)) return;
  pen.beginPath();
  pen.lineTo(x(freq_hz[0]), y(0));
  for (const hz of freq_hz) pen.lineTo(x(hz), y(ownGain(filter, hz, rate_hz)));
  pen.lineTo(x(freq_hz.at(-1)), y(0));
  pen.fillStyle = "#ffffff24";
  pen.fill();
}

/** Where the curve is above this line, the preamp does not make up for it. */
function drawUnity(pen, area, y, preamp_db, ink) {
  if (!preamp_db) return;
  pen.beginPath();
  for (const at of [area.left, area.right]) pen.lineTo(at, Math.round(y(-preamp_db)) + 0.5);
  Object.assign(pen, { lineWidth: 1, strokeStyle: `${ink}99` });
  pen.setLineDash([4, 4]);
  pen.stroke();
  pen.setLineDash([]);
}

function drawGrid(pen, width, area, x, y, range_db) {
  drawOctaves(pen, area, x);
  for (const share of [-1, -0.5, 0, 0.5, 1]) {
    const db = share * range_db;
    rule(pen, area, y(db), decibels(db, 0), db ? colour.grid : "#36424f");
    const level_db = share < 1 ? decibels((SPECTRUM_RANGE_DB * (share - 1)) / 2, 0) : "dBFS";
    if (width - area.right > 20)
      write(pen, level_db, area.right + 6, y(db), "left", `${colour.teal}c0`);
  }
}

function drawCurve(pen, x, y, { curve_db, marks_db, preamp_db }, ink, filled) {
  const { freq_hz, centres_hz } = state.equalizer;
  const line = new Path2D();
  curve_db.forEach((db, i) => line.lineTo(x(freq_hz[i]), y(level(db) - preamp_db)));
  if (filled) {
    const shape = new Path2D(line);
    shape.lineTo(x(freq_hz.at(-1)), y(0));
    shape.lineTo(x(freq_hz[0]), y(0));
    pen.fillStyle = `${ink}1a`;
    pen.fill(shape);
  }
  pen.lineJoin = "round";
  for (const [width, alpha] of [
    [6, "24"],
    [2, "ff"],
  ]) {
    Object.assign(pen, { lineWidth: width, strokeStyle: ink + alpha });
    pen.stroke(line);
  }
  if (!state.equalizer.rows.some((row) => row.gains_db.some((db) => db !== 0))) return;
  const half = Math.min(4, (x(centres_hz[1]) - x(centres_hz[0])) / 4);
  marks_db.forEach((db, i) =>
    box(pen, colour.ink, x(centres_hz[i]) - half, y(level(db) - preamp_db) - 0.5, 2 * half, 1),
  );
}

function paint(pen, width, height) {
  const { equalizer, monitoring } = state;
  const { centres_hz, freq_hz } = equalizer;
  const area = plotArea(width, height);
  const range_db = graph.held ? graph.range_db : fittingRange(equalizer);
  const x = axis(area, centres_hz);
  const y = (db) => area.top + (area.height * (1 - Math.max(db, -200) / range_db)) / 2;
  Object.assign(graph, {
    x,
    y,
    range_db,
    low_hz: freq_hz[0],
    high_hz: Math.min(freq_hz.at(-1), 0.49 * equalizer.rate_hz),
    hertzAt: (at) => hertzAt(area, centres_hz, at),
    decibelsAt: (at) => range_db * (1 - (2 * (at - area.top)) / area.height),
  });
  moved();
  drawGrid(pen, width, area, x, y, range_db);
  clipTo(pen, { ...area, top: area.top - 8, height: area.height + 12 });
  pen.globalAlpha = monitoring.bypass ? 0.3 : 1;
  drawChosen(pen, x, y);
  equalizer.curves.forEach((curve, i) => {
    const ink = INKS[i % INKS.length];
    drawUnity(pen, area, y, curve.preamp_db, ink);
    drawCurve(pen, x, y, curve, ink, equalizer.curves.length === 1);
  });
  pen.restore();
}

/** The bars change all the time, so they have a canvas of their own. */
function paintBars(pen, width, height) {
  const area = plotArea(width, height);
  drawSpectrum(pen, area, axis(area, state.equalizer.centres_hz));
}

function describe({ freq_hz, curves }) {
  const parts = curves.map(({ name, curve_db }) => {
    const [low, high] = [Math.min(...curve_db), Math.max(...curve_db)];
    const at = (db) =>
      `${decibels(db)} dB at ${spokenHertz(+freq_hz[curve_db.indexOf(db)].toPrecision(2))}`;
    return `${name}: ${high - low < 0.05 ? `flat at ${decibels(high)} dB` : `highest ${at(high)}, lowest ${at(low)}`}`;
  });
  const counted = curves.some((each) => each.preamp_db) ? ", with the preamp" : "";
  return parts.join(". ") + counted;
}

const showLegend = whenChanged(([names, preamps_db]) => {
  const keys = names.map((name, i) => {
    const key = make("i", {}, name);
    key.style.setProperty("--colour", INKS[i % INKS.length]);
    return key;
  });
  const preamps = preamps_db.map((db) => decibels(db)).join(", ");
  $("#curve-legend").replaceChildren(
    ...keys,
    ...(preamps_db.some(Boolean) ? [make("i", { class: "preamp" }, `Preamp ${preamps} dB`)] : []),
    make("i", { class: "before" }, "In"),
    make("i", { class: "after" }, "Out"),
  );
});

graph.redraw = screen($("#curve"), paint);
watch("equalizer monitoring", graph.redraw);
const showChosen = whenChanged(graph.redraw);
watchFilters(() => showChosen(chosenKey));
watch("equalizer meters", screen($("#spectrum"), paintBars));
watch("equalizer", ({ equalizer }) => {
  $("#curve").setAttribute("aria-label", describe(equalizer));
  const { curves } = equalizer;
  showLegend([curves.map((each) => each.name), [...new Set(curves.map((each) => each.preamp_db))]]);
});
