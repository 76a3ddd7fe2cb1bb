// The Correct view: the measurements, the choices, and what to do with the result.

import { deviceList } from "./devices.js";
import {
  $,
  button,
  dropdown,
  field,
  isPressed,
  keySwitch,
  listSwitch,
  make,
  options,
  setPressed,
  setText,
  whenChanged,
} from "./dom.js";
import { chooseFile, download } from "./files.js";
import { capitalized } from "./format.js";
import { send, state, watch } from "./link.js";
import { ask, fail } from "./messages.js";
import { showResponse } from "./response.js";

const NUMBER = /^([+-]?(?:\d+\.?\d*|\.\d+))(k?)(hz|db)?$/;
const LEVELS = [["", "As loud as needed, −18 dBFS at most"]].concat(
  [30, 24, 18, 12, 6].map((db) => [-db, `−${db} dBFS`]),
);

const strip = $("#correct-strip");
const lastSweep = {};
let channel = "";

async function choose(choices) {
  await send("correction", { choices }, "Making the correction…");
  show(state);
}
const setting = (name) => (value) => choose({ [name]: value });

/** A typed number. An empty field is the default, which it then shows faintly. */
function numberField(label, name) {
  const input = make("input", { type: "text", autocomplete: "off", class: "number" });
  const element = field(label, input);
  let shown;
  strip.append(element);
  input.onchange = () => {
    const text = input.value.toLowerCase().replace(/\s/g, "").replace(/[−–]/, "-");
    const plain = /^\d+,\d{3}(hz)?$/.test(text) ? text.replace(",", "") : text.replace(",", ".");
    const [, digits, kilo] = plain.match(NUMBER) ?? [];
    shown = undefined;
    if (!text || digits) return choose({ [name]: text ? digits * (kilo ? 1000 : 1) : null });
    fail(`“${input.value.trim()}” is not a number; type one such as 4.5 or 2k.`);
    show(state);
  };
  return (usual, visible = true) => {
    const value = state.correction.choices[name];
    if (value !== shown) input.value = value ?? "";
    shown = value;
    input.placeholder = usual;
    element.hidden = !visible;
  };
}

function lamp(text, name, title) {
  const key = button(text, () => choose({ [name]: !isPressed(key) }), { class: "lamp", title });
  strip.append(key);
  return (visible) => {
    setPressed(key, state.correction.choices[name]);
    key.hidden = !visible;
  };
}

const showTarget = listSwitch(strip, "Target", setting("target"));
const openTarget = () => chooseFile({ role: "target" });
strip.append(button("File…", openTarget, { "aria-label": "Open a target's file" }));
const showTilt = numberField("Tilt dB/oct", "tilt_db");
const showBass = numberField("Bass dB", "bass_db");
const showLow = numberField("From Hz", "low_hz");
const showHigh = numberField("To Hz", "high_hz");
const showBoost = numberField("Boost dB", "max_boost_db");
const showForm = keySwitch(strip, "As", setting("form"));
const showBands = listSwitch(strip, "Sliders", setting("bands"));
const showCount = numberField("Filters", "filters");
const showDevice = listSwitch(strip, "Device", setting("device"));
const showTogether = lamp("Together", "together", "One correction for all channels");
const showMicrophone = lamp("Less microphone", "microphone", "Take the microphone's response off");
const showChannel = keySwitch(strip, "Show", (name) => {
  channel = name;
  show(state);
});

function makeRow({ id, name, channel, own, swept }) {
  const sides = [
    ["", own || "All"],
    ["L", "Left"],
    ["R", "Right"],
  ];
  const list = dropdown(sides, channel, { "aria-label": `Channel of ${name}` });
  const save = make("button", { "aria-label": `Save ${name}` }, "Save");
  const remove = make("button", { class: "icon", "aria-label": `Remove ${name}` }, "×");
  list.onchange = () => send("measurement", { id, channel: list.value });
  save.onclick = () => send("save_measurement", { id }).then(download);
  remove.onclick = () => {
    $("#add-measurement").focus();
    send("measurement", { id, channel: null });
  };
  return make("li", {}, make("span", { title: name }, name), ...(swept ? [save] : []), list, remove);
}

const fillList = whenChanged(() =>
  $("#measurements").replaceChildren(...state.correction.measurements.map(makeRow)),
);

const fillReport = whenChanged(([fault, summary, notices]) =>
  $("#report").replaceChildren(
    ...(fault ? [make("p", { class: "unready" }, fault)] : []),
    ...summary.map((text) => make("p", {}, text)),
    ...notices.map((text) => make("p", { class: "noted" }, text)),
  ),
);

function show({ correction, corrected, choices: { grids } }) {
  const { choices, usual, channels, measurements, target_name, busy } = correction;
  const drawn = channels.find((each) => each.name === channel) ?? channels[0];
  const asFilters = choices.form === "filters";
  const own = target_name ? [["file", target_name]] : [];
  showTarget([...capitalized("flat", "room"), ...own], choices.target);
  showTilt(usual.tilt_db);
  showBass(usual.bass_db);
  showLow(Math.round(drawn?.range_hz[0] ?? 20));
  showHigh(Math.round(drawn?.range_hz[1] ?? 20000));
  showBoost("");
  showForm(capitalized("curve", "sliders", "filters"), choices.form);
  showBands(choices.form === "sliders" ? grids : [], choices.bands);
  showCount("", asFilters);
  showDevice(asFilters ? [["", "Any"], ...correction.devices] : [], choices.device);
  showTogether(choices.together || measurements.length > 1 || channels.length > 1);
  showMicrophone(!!correction.microphone_name);
  showChannel(
    channels.map(({ name }) => [name, name]),
    drawn?.name,
  );
  fillList(measurements.map(({ id }) => id));
  [...$("#measurements").children].forEach((row, i) => {
    row.querySelector("select").value = measurements[i].channel;
  });
  fillReport([correction.fault, correction.summary, correction.notices]);
  $("#no-measurement").hidden = measurements.length > 0;
  $("#apply").disabled = $("#export-correction").disabled = busy || !drawn;
  setText($("#apply"), corrected && !busy ? "Applied" : "Apply");
  $("#apply").classList.toggle("primary", !corrected && !$("#apply").disabled);
  $("#correct").setAttribute("aria-busy", busy);
  showResponse(drawn);
}

function showSweep({ sweep }) {
  $("#sweep").hidden = !sweep.doing;
  $("#measure").disabled = !!sweep.doing;
  setText($("#sweep p"), sweep.doing);
  $("#sweep progress").value = sweep.share;
}

async function measure() {
  const found = await send("devices", {}, "Looking for devices…");
  if (!found?.inputs.length || !found.outputs.length) {
    const lack = "This needs a microphone and an output; connect them, and try again.";
    return ask("Measure with a sweep", "", make("p", {}, lack));
  }
  const input = deviceList(found.inputs, lastSweep.input ?? state.selector.input);
  const output = deviceList(found.outputs, lastSweep.output ?? state.selector.output);
  const level = dropdown(LEVELS, lastSweep.level ?? "");
  const uses = [
    ["keep", "Average with them, as another position"],
    ["", "Replace them"],
  ];
  const { measurements } = state.correction;
  const use = dropdown(uses, measurements.every((each) => each.swept) ? "keep" : "");
  const { microphone } = state.analyzer;
  const hint =
    "Put the microphone where you listen, and set a moderate volume. A sweep plays on each " +
    "loudspeaker in turn, past the effects. " +
    (microphone
      ? `The response in ${microphone} is taken off.`
      : "If the microphone has a calibration file, drop that on the page first.");
  const fields = [field("Microphone", input), field("Output", output), field("Level", level)];
  if (measurements.length) fields.push(field("The measurements so far", use));
  if (!(await ask("Measure with a sweep", "Play the sweep", ...fields, make("p", {}, hint)))) return;
  const nameIn = (devices, list) => devices[list.selectedIndex].name;
  lastSweep.input = nameIn(found.inputs, input);
  lastSweep.output = nameIn(found.outputs, output);
  lastSweep.level = level.value;
  const level_db = level.value ? +level.value : null;
  const asked = { input: input.value, output: output.value, level_db, keep: !!use.value };
  await send("measure", asked, "Measuring. Keep the room quiet.");
}

/** A device gets filters within its limits, and the view then shows those. */
async function exportCorrection() {
  const { devices, channels, choices } = state.correction;
  const asFilters = choices.form === "filters";
  const group = (label, entries) => make("optgroup", { label }, ...options(entries));
  const list = make(
    "select",
    {},
    group(
      "As it is shown",
      state.choices.exports.filter(([name]) => asFilters || name !== "minidsp"),
    ),
    group(
      "As filters for a device",
      devices.map(([key, text]) => [`device/${key}`, text]),
    ),
  );
  if (asFilters && choices.device) list.value = `device/${choices.device}`;
  const each = channels.map(({ name }) => [name, `Only ${name}`]);
  const side = dropdown([["", "All"], ...each]);
  const fields = [field("For", list), ...(each.length > 1 ? [field("Channel", side)] : [])];
  if (!(await ask("Export the correction", "Export", ...fields))) return;
  const [device, , own] = devices.find(([key]) => list.value === `device/${key}`) ?? [];
  if (device && !(asFilters && device === choices.device)) await choose({ device });
  const remedies = [[/with Channel/, "Export one channel…", exportCorrection]];
  const asked = { format: own ?? list.value, channel: side.value };
  download(await send("export_correction", asked, "Exporting…", remedies));
}

$("#add-measurement").onclick = () => chooseFile({ role: "measurement", keep: true });
$("#measure").onclick = measure;
$("#sweep button").onclick = () => send("stop_measuring");
$("#apply").onclick = () => send("apply_correction");
$("#export-correction").onclick = exportCorrection;
watch("correction corrected", show);
watch("sweep", showSweep);
