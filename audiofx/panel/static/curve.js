// The equalizer's screen: the curve that really runs, over the band levels.

import { $, make, whenChanged } from "./dom.js";
import { clamp, decibels, level, spokenHertz } from "./format.js";
import { state, watch } from "./link.js";
import { colour, drawOctaves, plotArea, rule, screen, write } from "./screen.js";
import { drawSpectrum, SPECTRUM_RANGE_DB } from "./spectrum.js";

const INKS = [colour.amber, "#ff7ab6", "#8fb8ff", "#c6f06a", "#d2a6ff", "#ffffff"];
const RANGES_DB = [12, 18, 24, 36, 48];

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

function drawCurve(pen, x, y, { curve_db, marks_db }, ink, filled) {
  const { freq_hz, centres_hz } = state.equalizer;
  const line = new Path2D();
  curve_db.forEach((db, i) => line.lineTo(x(freq_hz[i]), y(db)));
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
  if (x(centres_hz[1]) - x(centres_hz[0]) < 14) return;
  Object.assign(pen, { lineWidth: 1.5, fillStyle: colour.glass });
  marks_db.forEach((db, i) => {
    pen.beginPath();
    pen.arc(x(centres_hz[i]), y(level(db)), 3, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
  });
}

function paint(pen, width, height) {
  const { equalizer, desk } = state;
  const area = plotArea(width, height);
  // A deep cut may leave the screen; a boost may not.
  const gains_db = equalizer.curves.flatMap((curve) => curve.curve_db);
  const most_db = Math.max(...gains_db, Math.min(-Math.min(...gains_db), 24));
  const range_db = RANGES_DB.find((db) => db > most_db - 0.6) ?? RANGES_DB.at(-1);
  const x = axis(area, equalizer.centres_hz);
  const y = (db) => area.top + (area.height * (1 - Math.max(db, -200) / range_db)) / 2;
  drawGrid(pen, width, area, x, y, range_db);
  pen.save();
  pen.beginPath();
  pen.rect(area.left, area.top - 8, area.width, area.height + 12);
  pen.clip();
  pen.globalAlpha = desk.bypass ? 0.3 : 1;
  equalizer.curves.forEach((curve, i) =>
    drawCurve(pen, x, y, curve, INKS[i % INKS.length], equalizer.curves.length === 1),
  );
  pen.restore();
}

/** The bars change all the time, so they have a canvas of their own. */
function paintBars(pen, width, height) {
  const area = plotArea(width, height);
  drawSpectrum(
    pen,
    area,
    axis(area, state.equalizer.centres_hz),
    state.equalizer.spectrum_hz,
    state.meters,
  );
}

function describe({ freq_hz, curves }) {
  const parts = curves.map(({ name, curve_db }) => {
    const [low, high] = [Math.min(...curve_db), Math.max(...curve_db)];
    const at = (db) =>
      `${decibels(db)} dB at ${spokenHertz(+freq_hz[curve_db.indexOf(db)].toPrecision(2))}`;
    return `${name}: ${high - low < 0.05 ? `flat at ${decibels(high)} dB` : `highest ${at(high)}, lowest ${at(low)}`}`;
  });
  return parts.join(". ");
}

const showLegend = whenChanged((names) => {
  const keys = names.map((name, i) => {
    const key = make("i", {}, name);
    key.style.setProperty("--colour", INKS[i % INKS.length]);
    return key;
  });
  $("#curve-legend").replaceChildren(
    ...keys,
    make("i", { class: "before" }, "In"),
    make("i", { class: "after" }, "Out"),
  );
});

const redraw = screen($("#curve"), paint);
watch("equalizer desk", redraw);
watch("equalizer meters", screen($("#spectrum"), paintBars));
watch("equalizer", ({ equalizer }) => {
  $("#curve").setAttribute("aria-label", describe(equalizer));
  showLegend(equalizer.curves.map((curve) => curve.name));
});
