// The Analyzer view's loudness and true peak, and its buttons for a microphone's calibration.

import { $, make } from "./dom.js";
import { chooseFile } from "./files.js";
import { reading } from "./format.js";
import { send, watch } from "./link.js";

const UNITS = { range: "LU", peak: "dBTP" };

watch("levels", ({ levels: { loudness } }) => {
  for (const [name, value] of Object.entries(loudness)) {
    const text = name === "range" ? (value?.toFixed(1) ?? "–") : reading(value);
    $(`#loudness-${name}`).replaceChildren(text, make("small", {}, UNITS[name] ?? "LUFS"));
  }
  $("#loudness-peak").classList.toggle("bad", loudness.peak > 0);
});

const open = make("button", { title: "Take a microphone's response off the levels" }, "Microphone…");
const remove = make("button", { class: "icon", "aria-label": "Use no microphone's file" }, "×");
$("#analyzer-strip").append(make("div", { class: "row" }, open, remove));
open.onclick = () => chooseFile({ role: "microphone" });
remove.onclick = () => send("no_microphone").then(() => open.focus());
watch("analyzer", ({ analyzer: { microphone } }) => {
  remove.hidden = !microphone;
});
