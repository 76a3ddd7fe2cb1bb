import "./analyzer.js";
import "./chain.js";
import "./correct.js";
import "./transport.js";
import "./devices.js";
import "./effect.js";
import "./equalizer.js";
import "./levels.js";
import "./loudness.js";
import "./presets.js";
import "./vocoder.js";
import { $ } from "./dom.js";
import { connect } from "./link.js";

/** Return the key on the page that a key on the keyboard stands for. */
function shortcut({ key, ctrlKey, metaKey, altKey, shiftKey, target }) {
  if (altKey || target.closest("dialog, select, [type=text]")) return null;
  if (ctrlKey || metaKey) return { z: shiftKey ? "#redo" : "#undo", y: "#redo" }[key.toLowerCase()];
  if (key === " ") return target.closest("button, [type=radio]") ? null : "#play";
  return { b: "#bypass", m: "#mute" }[key.toLowerCase()];
}

addEventListener("keydown", (event) => {
  const selector = shortcut(event);
  if (!selector || !$(selector).offsetParent) return;
  event.preventDefault();
  $(selector).click();
});

// A key that was clicked gives the space bar back to the transport.
$("#rack").addEventListener("click", ({ detail, target }) => {
  if (detail) target.closest("button, [type=radio]")?.blur();
});

connect();
