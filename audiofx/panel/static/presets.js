// Presets and undo, which cover the whole chain.

import { $, dropdown, field, make, whenChanged } from "./dom.js";
import { chooseFile, download } from "./files.js";
import { send, state, watch } from "./link.js";
import { ask } from "./messages.js";
import { chosen } from "./tabs.js";

const STORE_HINT = "It keeps the whole chain. The command line finds it by this name.";
let loads = new Map(); // from an entry's value to the fields of its command

const valueOf = ({ name, imported }) => (imported ? `imported/${name}` : name);

/** `part` is the effect in view, if there are others that a preset of its own can leave alone. */
const fill = whenChanged(([presets, title, part]) => {
  loads = new Map();
  const groups = [
    ["Imported", true, (each) => each.imported],
    ["Yours", true, (each) => each.own && !each.imported],
    ["Built in", true, (each) => !each.own && each.kind === "equalizer"],
    ["Chains and vocoders", true, (each) => !each.own && each.kind !== "equalizer"],
    [`For this ${part} only`, false, (each) => each.kind === part],
  ].map(([label, whole, belongs]) => {
    const entries = presets.filter(belongs).map((each) => {
      const value = `${whole ? "" : "part/"}${valueOf(each)}`;
      loads.set(value, { name: each.name, imported: each.imported, whole });
      return make("option", { value, title: each.description }, each.name);
    });
    return make("optgroup", { label }, ...entries);
  });
  // The first entry stands for settings that are no stored preset.
  $("#preset").replaceChildren(
    make("option", { value: "", hidden: "" }, title),
    ...groups.filter((group) => group.children.length),
  );
});

function showPresets() {
  const { name, edited, can_undo, can_redo, slots } = state.chain;
  const title = name
    ? `${name}${edited ? " (edited)" : ""}`
    : edited
      ? "Unsaved settings"
      : "Choose a preset";
  fill([state.presets, title, slots.length > 1 ? chosen().view : ""]);
  const namesakes = edited ? [] : state.presets.filter((each) => each.name === name);
  // Of a stored and an imported one of one name, neither is marked, so that both can be chosen.
  $("#preset").value = namesakes.length === 1 ? valueOf(namesakes[0]) : "";
  $("#undo").disabled = !can_undo;
  $("#redo").disabled = !can_redo;
}

/** Ask for a name, and save the chain under it. Resolves to that name, or to null if cancelled. */
export async function storePreset(value, verb, hint) {
  const input = make("input", { type: "text", required: "", value, autocomplete: "off" });
  if (!(await ask("Save as a preset", verb, field("Name", input), make("p", {}, hint)))) return null;
  const name = input.value.trim();
  const { taken } = (await send("store", { name })) ?? {};
  if (taken) {
    if (!(await ask(`Replace the preset “${taken}”?`, "Replace"))) return null;
    await send("store", { name, force: true });
  }
  return name;
}

/** Other programs take an equalizer. A chain goes in audiofx's own format. */
async function exportPreset() {
  const { slots } = state.chain;
  const alone = slots.length === 1 && slots[0].effect === "eq" && !slots[0].bypass;
  const has = slots.some((each) => each.effect === "eq");
  const formats = state.choices.exports.map(([name, text]) => [
    name,
    alone ? text : `Only the equalizer: ${text}`,
  ]);
  const whole = alone ? [] : [["", "The whole chain, in audiofx's own format"]];
  const list = dropdown([...whole, ...(has ? formats : [])]);
  if (!(await ask("Export these settings", "Export", field("Format", list)))) return;
  const fields = list.value ? { effect: "equalizer", format: list.value } : { format: "toml" };
  download(await send("export", fields));
}

$("#preset").onchange = ({ target }) => send("load", loads.get(target.value)).then(showPresets);
$("#store").onclick = () => storePreset(state.chain.name, "Save", STORE_HINT);
$("#import").onclick = () => chooseFile({ role: "preset" });
$("#export").onclick = exportPreset;
for (const type of ["undo", "redo"]) $(`#${type}`).onclick = () => send(type);
watch("presets", showPresets);
addEventListener("viewchange", showPresets);
// One may have been saved from a terminal since the list was read.
$("#preset").onpointerenter = $("#preset").onfocus = () => send("presets");
