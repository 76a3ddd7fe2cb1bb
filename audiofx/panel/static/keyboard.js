// The vocoder's keyboard: each latched key is a note that the built-in carrier holds.

import { $, button, setPressed } from "./dom.js";
import { send, watch } from "./link.js";

const NAMES = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];
const [LOWEST, HIGHEST] = [24, 84]; // MIDI's numbers for C1 and C6

const keys = Array.from({ length: HIGHEST - LOWEST + 1 }, (_, i) => {
  const letter = NAMES[i % 12];
  const note = `${letter}${Math.floor((LOWEST + i) / 12) - 1}`;
  return button(letter === "C" ? note : "", () => send("key", { note }), {
    class: letter.length > 1 ? "sharp" : "",
    "aria-label": note,
    title: note,
    tabindex: note === "A2" ? 0 : -1,
  });
});

$("#keyboard").append(...keys);
$("#keyboard").onkeydown = (event) => {
  const next = keys[keys.indexOf(event.target) + { ArrowLeft: -1, ArrowRight: 1 }[event.key]];
  if (!next) return;
  event.preventDefault();
  [event.target.tabIndex, next.tabIndex] = [-1, 0];
  next.focus();
};

// Where the keys scroll, start with the held ones in sight.
new ResizeObserver(() => {
  const held = $('#keyboard [aria-pressed="true"]');
  if (held) $("#keyboard").scrollLeft = held.offsetLeft - $("#keyboard").clientWidth / 3;
}).observe($("#keyboard"));

watch("vocoder", ({ vocoder }) =>
  keys.forEach((key, i) => {
    setPressed(key, vocoder.keys.includes(LOWEST + i));
    key.disabled = !vocoder.pitched;
  }),
);
