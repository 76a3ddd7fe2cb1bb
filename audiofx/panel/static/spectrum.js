// The third-octave levels before and after the chain, as bars behind a plot.

import { clamp, decibels, level } from "./format.js";
import { state } from "./link.js";
import { box, colour, drawOctaves, plotArea, rule } from "./screen.js";

export const SPECTRUM_RANGE_DB = 80;

/** `x(hz)` places a frequency. What came in is a grey step, and what goes out a lit bar. */
export function drawSpectrum(pen, area, x, edges_hz, { before_db, after_db }) {
  const y = (db) => area.top + area.height * clamp(-level(db) / SPECTRUM_RANGE_DB, 0, 1);
  const glow = pen.createLinearGradient(0, area.top, 0, area.bottom);
  glow.addColorStop(0.2, `${colour.teal}80`);
  glow.addColorStop(1, `${colour.teal}14`);
  before_db.forEach((before, band) => {
    const [from, to] = [band, band + 1].map((i) => clamp(x(edges_hz[i]), area.left, area.right));
    const gap = to - from > 14 ? 3 : 1;
    const [left, width] = [Math.round(from) + gap, Math.round(to) - Math.round(from) - 2 * gap + 1];
    if (width < 2) return;
    const [came, went] = [y(before), y(after_db[band])];
    if (came < went) box(pen, `${colour.before}1c`, left, came, width, went - came);
    box(pen, glow, left, went, width, area.bottom - went);
    if (came < area.bottom) box(pen, colour.before, left, came, width, 1.5);
    if (went < area.bottom) box(pen, colour.teal, left, went, width, 1.5);
  });
}

/** A screen that has only the bars. */
export function paintSpectrum(pen, width, height) {
  const area = plotArea(width, height, 10);
  const edges_hz = state.equalizer.spectrum_hz;
  const x = (hz) =>
    area.left + (area.width * Math.log(hz / edges_hz[0])) / Math.log(edges_hz.at(-1) / edges_hz[0]);
  for (let db = 0; db <= SPECTRUM_RANGE_DB; db += 20) {
    rule(pen, area, area.top + (area.height * db) / SPECTRUM_RANGE_DB, decibels(-db, 0));
  }
  drawOctaves(pen, area, x);
  drawSpectrum(pen, area, x, edges_hz, state.meters);
}
