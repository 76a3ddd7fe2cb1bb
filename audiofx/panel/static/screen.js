// Canvases that stay sharp at any size, and the drawing helpers that all graphs share.

import { hertz } from "./format.js";
import { state } from "./link.js";

const style = getComputedStyle(document.documentElement);
export const colour = Object.fromEntries(
  ["ink", "silk", "faint", "grid", "glass", "amber", "teal", "before", "green", "red"].map(
    (name) => [name, style.getPropertyValue(`--${name}`)],
  ),
);

const pixels = (name) => parseFloat(style.getPropertyValue(name));

/** Return a function that has `paint(pen, width, height)` called once before the next frame. */
export function screen(canvas, paint) {
  const pen = canvas.getContext("2d");
  let width = 0;
  let height = 0;
  let due = false;

  function draw() {
    due = false;
    if (!width || !state.meters) return;
    const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== across || canvas.height !== down) {
      Object.assign(canvas, { width: across, height: down });
    }
    pen.setTransform(across / width, 0, 0, down / height, 0, 0);
    pen.clearRect(0, 0, width, height);
    pen.font = `10px ${style.fontFamily}`;
    pen.textBaseline = "middle";
    paint(pen, width, height);
  }

  function redraw() {
    if (!due && width) requestAnimationFrame(draw);
    due ||= width > 0;
  }

  new ResizeObserver(([entry]) => {
    ({ width, height } = entry.contentRect);
    redraw();
  }).observe(canvas);
  return redraw;
}

/** The plot's place on a screen. Its sides line up with the faders below it. */
export function plotArea(width, height, margin = pixels("--margin")) {
  const area = { left: pixels("--gutter"), right: width - margin, top: 32, bottom: height - 22 };
  return { ...area, width: area.right - area.left, height: area.bottom - area.top };
}

/** Return a function that places a frequency on a logarithmic axis across the plot. */
export const logAxis = (area, low_hz, high_hz) => (hz) =>
  area.left + (area.width * Math.log(hz / low_hz)) / Math.log(high_hz / low_hz);

/** Keep what is drawn within a rectangle, until `pen.restore()`. */
export function clipTo(pen, { left, top, width, height }) {
  pen.save();
  pen.beginPath();
  pen.rect(left, top, width, height);
  pen.clip();
}

export function box(pen, fill, x, y, width, height) {
  pen.fillStyle = fill;
  pen.fillRect(x, y, width, height);
}

export function write(pen, text, x, y, align = "center", fill = colour.faint) {
  pen.textAlign = align;
  pen.fillStyle = fill;
  pen.fillText(text, x, y);
}

/** A line across the plot, with its level in the gutter. */
export function rule(pen, area, y, text, fill = colour.grid) {
  box(pen, fill, area.left, Math.round(y), area.width, 1);
  write(pen, text, area.left - 8, y, "right");
}

export const LABEL_PX = 30;

/** Return [hertz, place] for as many of the octaves as have room for a label. */
export function octaves(x) {
  const stride = x(2000) - x(1000) < 0.9 * LABEL_PX ? 2 : 1;
  const all_hz = [31.5, 63, 125, 250, 500, 1000, 2000, 4000, 8000, 16000];
  return all_hz.filter((_, i) => (i + 1) % stride === 0).map((hz) => [hz, x(hz)]);
}

/** Draw a line and a label at each octave. */
export function drawOctaves(pen, area, x) {
  for (const [hz, at] of octaves(x)) {
    box(pen, colour.grid, Math.round(at), area.top, 1, area.height);
    write(pen, hertz(hz), at, area.bottom + 12);
  }
}
