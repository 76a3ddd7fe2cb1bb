// The vocoder's knobs, carrier and screen.

import "./keyboard.js";
import { $, button, keySwitch, listSwitch, make, setText, whenChanged } from "./dom.js";
import { chooseFile } from "./files.js";
import { capitalized, decibels } from "./format.js";
import { send, watch } from "./link.js";
import { screen } from "./screen.js";
import { linear, logarithmic, Slider } from "./slider.js";
import { paintSpectrum } from "./spectrum.js";
import { topologyKey } from "./topology.js";

const GROUPS = {
  Envelope: ["attack_ms", "release_ms"],
  Filters: ["width", "formant_semitones"],
  Excitation: ["levelling_db", "noise", "gate_db"],
  Output: ["dry", "spread"],
};
const COUNTS = [4, 8, 12, 16, 20, 24, 32, 48, 64, "octave", "third"];
const knobs = new Map();

/** Return a control's scale, and how to write its value. */
function style({ low, high, unit }) {
  const plain = (value) => `${value}`.replace("-", "−");
  if (unit === "ms") return [logarithmic(low, high), (ms) => `${ms} ms`];
  if (unit === "semitones") return [linear(low, high, 0.5), (value) => `${decibels(value)} st`];
  if (unit) return [linear(low, high, 1, 0.2), (value) => `${plain(value)} ${unit}`];
  if (low > 0) return [logarithmic(low, high), (value) => `× ${value.toFixed(2)}`];
  return [linear(low, high, 0.05), (share) => `${Math.round(100 * share)} %`];
}

const buildKnobs = whenChanged((controls) => {
  const groups = Object.entries(GROUPS).map(([title, names]) => {
    const group = make("div", { role: "group", "aria-label": title }, make("h2", {}, title));
    group.style.setProperty("--count", names.length);
    for (const name of names) {
      const control = controls[name];
      const [scale, text] = style(control);
      const move = (value, gesture) => send("vocoder", { settings: { [name]: value }, gesture });
      const knob = new Slider({
        kind: "knob",
        name: control.label,
        rest: control.rest,
        text,
        per: text(1).endsWith("%") ? 100 : 1,
        move,
      });
      const centred = scale.position(control.rest) === 0.5 && name !== "gate_db";
      knobs.set(name, (value) => knob.show(value, scale, centred ? control.rest : control.low));
      group.append(knob.element);
    }
    return group;
  });
  $("#knobs").replaceChildren(...groups);
});

const strip = $("#vocoder-strip");
const showWave = keySwitch(strip, "Synthesizer", (carrier) => send("carrier", { carrier }));
const showCarrier = listSwitch(strip, "Carrier", (carrier) => send("carrier", { carrier }));
strip.append(button("Carrier file…", () => chooseFile({ role: "carrier" })));
const showBands = listSwitch(strip, "Bands", (bands) => send("vocoder", { settings: { bands } }));
const release = button("Release keys", () => send("vocoder", { settings: { notes: [] } }));
strip.append(topologyKey("vocoder"), release);

function show({ vocoder, choices, files }) {
  const { settings } = vocoder;
  buildKnobs(choices.controls);
  for (const [name, showKnob] of knobs) showKnob(settings[name]);
  showWave(capitalized(...choices.waves), vocoder.carrier);
  const carriers = new Map([
    [settings.carrier, "Synthesizer"],
    ...vocoder.inputs,
    ...files.map((file) => [file.id, file.name]),
  ]);
  if (!carriers.has(vocoder.carrier)) carriers.set(vocoder.carrier, "The preset's file");
  showCarrier([...carriers], vocoder.carrier);
  showBands(
    [...new Set([...COUNTS, settings.bands])].map((count) => [count, `${count}`]),
    settings.bands,
  );
  release.disabled = !vocoder.pitched || !settings.notes.length;
  setText($("#patch"), vocoder.patch);
  setText($("#vocoder-notes"), vocoder.notices.join(" "));
}

watch("vocoder files", show);
watch("meters", screen($("#voices"), paintSpectrum));
