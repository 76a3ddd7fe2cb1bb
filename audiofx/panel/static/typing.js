// A field that opens over a readout, to type a number in.

import { make } from "./dom.js";
import { fail } from "./messages.js";

const NUMBER = /^([+-]?(?:\d+\.?\d*|\.\d+))(db|ms|st|%)?$/;
const HERTZ = /^\+?(\d+\.?\d*|\.\d+)(k?)(hz)?$/;

/** Read `+3` or `−4,5 dB`; or, as a frequency, `2.5k` or `1,200 Hz`. Anything else is NaN. */
export function parseNumber(text, isFrequency = false) {
  const plain = text.toLowerCase().replace(/\s/g, "").replace(/[−–]/, "-");
  if (!isFrequency) return +plain.replace(",", ".").match(NUMBER)?.[1];
  const grouped = /^[1-9]\d*,\d{3}(\.\d*)?(hz)?$/.test(plain);
  const [, digits, kilo] = plain.replace(",", grouped ? "" : ".").match(HERTZ) ?? [];
  return +`${digits}e${kilo ? 3 : 0}`;
}

const parse = (text, mayBeOff) =>
  mayBeOff && text.trim().toLowerCase() === "off" ? -Infinity : parseNumber(text);

/** Resolves to the number, or to undefined if none was given. Escape gives none. */
export function typeOver(readout, label, value, mayBeOff) {
  const input = make("input", { type: "text", id: "typing", "aria-label": `Type ${label}` });
  const { left, top, width } = readout.getBoundingClientRect();
  const shown = (input.value = value === -Infinity ? "off" : `${value}`);
  input.style.left = `${Math.max(0, Math.min(left + width / 2 - 32, innerWidth - 64)) + scrollX}px`;
  input.style.top = `${top - 8 + scrollY}px`;
  document.body.append(input);
  input.focus();
  input.select();
  input.onkeydown = (event) => {
    if (event.key === "Escape") input.value = shown;
    if (!["Escape", "Enter", "Tab"].includes(event.key)) return;
    event.preventDefault();
    readout.parentElement.focus();
  };
  return new Promise((resolve) => {
    input.onblur = () => {
      const [text, number] = [input.value.trim(), parse(input.value, mayBeOff)];
      setTimeout(() => input.remove());
      const given = text && text !== shown;
      if (given && Number.isNaN(number)) fail(`“${text}” is not a number; type one such as 4.5.`);
      resolve(given && !Number.isNaN(number) ? number : undefined);
    };
  });
}
