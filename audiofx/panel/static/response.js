// The Correct view's screen: what was measured, the target, the prediction and the correction.

import { $ } from "./dom.js";
import { decibels } from "./format.js";
import { box, clipTo, colour, drawOctaves, logAxis, plotArea, rule, screen } from "./screen.js";

const [LOW_HZ, HIGH_HZ] = [20, 20000];
const DEEPEST_DB = 30; // a roll-off has no bottom
const LINES = [
  ["detail_db", `${colour.before}50`, 1],
  ["measured_db", colour.before, 1.5],
  ["target_db", colour.ink, 1, [5, 4]],
  ["correction_db", colour.amber, 1.5],
  ["predicted_db", colour.teal, 2.2],
];
let channel;

/** Levels are drawn about the target's middle, so that they share a scale with the correction. */
function curvesOf({ freq_hz, target_db }) {
  const middle_db = target_db[freq_hz.findIndex((hz) => hz >= 1000)] ?? target_db.at(-1);
  const from_db = (name) => (name === "correction_db" ? 0 : middle_db);
  return LINES.map(([name]) => channel[name].map((db) => db - from_db(name)));
}

function paint(pen, width, height) {
  const area = plotArea(width, height, 12);
  const x = logAxis(area, LOW_HZ, HIGH_HZ);
  const curves = channel ? curvesOf(channel) : [];
  const isHeard = (_, i) => channel.freq_hz[i] >= LOW_HZ && channel.freq_hz[i] <= HIGH_HZ;
  const all_db = curves.slice(1).flatMap((curve) => curve.filter(isHeard));
  const top_db = 6 * Math.ceil(Math.max(10, ...all_db) / 6 + 0.1);
  const bottom_db = Math.max(6 * Math.floor(Math.min(-10, ...all_db) / 6), -DEEPEST_DB);
  const y = (db) => area.top + (area.height * (top_db - db)) / (top_db - bottom_db);
  const step_db = 6 * Math.ceil(16 / (y(0) - y(6)));
  drawOctaves(pen, area, x);
  for (let db = step_db * Math.ceil(bottom_db / step_db); db <= top_db; db += step_db) {
    rule(pen, area, y(db), decibels(db, 0));
  }
  if (!channel) return;
  clipTo(pen, area);
  const [from, to] = channel.range_hz.map(x);
  box(pen, "#ffffff0d", 0, area.top, from, area.height);
  box(pen, "#ffffff0d", to, area.top, width, area.height);
  LINES.forEach(([, strokeStyle, lineWidth, dashes = []], line) => {
    pen.beginPath();
    curves[line].forEach((db, i) => pen.lineTo(x(channel.freq_hz[i]), y(db)));
    Object.assign(pen, { strokeStyle, lineWidth, lineJoin: "round" });
    pen.setLineDash(dashes);
    pen.stroke();
  });
  pen.restore();
}

const redraw = screen($("#response"), paint);

export function showResponse(shown) {
  channel = shown;
  const words = shown
    ? `The measurement is ${shown.error_before_db} dB from the target, and the predicted ` +
      `result ${shown.error_after_db} dB`
    : "No correction yet";
  $("#response").setAttribute("aria-label", words);
  redraw();
}
