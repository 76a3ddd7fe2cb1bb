// The levels before and after the chain, in twelfths of an octave, behind a plot.

import { decibels, level } from "./format.js";
import { state } from "./link.js";
import { clipTo, colour, drawOctaves, logAxis, plotArea, rule } from "./screen.js";

export const SPECTRUM_RANGE_DB = 80;

/** `x(hz)` places a frequency. What came in is a grey line, and what goes out a lit shape. */
export function drawSpectrum(pen, area, x) {
  const { fine_hz } = state.analyzer;
  if (state.meters.fine_db[0].length !== fine_hz.length) return; // the source has just changed
  const y = (db) => area.top + area.height * Math.max(0, -Math.max(level(db), -200) / SPECTRUM_RANGE_DB);
  const places = fine_hz.map(x);
  const [came, went] = state.meters.fine_db.map((levels_db) => {
    const line = new Path2D();
    levels_db.forEach((db, band) => line.lineTo(places[band], y(db)));
    return line;
  });
  const shape = new Path2D(went);
  for (const at of [places.at(-1), places[0]]) shape.lineTo(at, area.bottom);
  const glow = pen.createLinearGradient(0, area.top, 0, area.bottom);
  glow.addColorStop(0.2, `${colour.teal}80`);
  glow.addColorStop(1, `${colour.teal}14`);
  clipTo(pen, area);
  Object.assign(pen, { fillStyle: glow, lineWidth: 1, lineJoin: "round" });
  pen.fill(shape);
  pen.strokeStyle = colour.before;
  pen.stroke(came);
  pen.strokeStyle = colour.teal;
  pen.stroke(went);
  pen.restore();
}

/** A screen that has only the spectrum. */
export function paintSpectrum(pen, width, height) {
  const area = plotArea(width, height, 10);
  const edges_hz = state.equalizer.spectrum_hz;
  const x = logAxis(area, edges_hz[0], edges_hz.at(-1));
  for (let db = 0; db <= SPECTRUM_RANGE_DB; db += 20) {
    rule(pen, area, area.top + (area.height * db) / SPECTRUM_RANGE_DB, decibels(-db, 0));
  }
  drawOctaves(pen, area, x);
  drawSpectrum(pen, area, x);
}
