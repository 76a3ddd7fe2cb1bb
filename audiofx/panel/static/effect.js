// The view of any effect, a plugin's too. Its controls come from the settings that it declares.

import { $, button, make, options, setPressed, setText, whenChanged } from "./dom.js";
import { chooseFile } from "./files.js";
import { send, state, watch } from "./link.js";
import { screen } from "./screen.js";
import { fitting, Slider } from "./slider.js";
import { paintSpectrum } from "./spectrum.js";
import { chosen } from "./tabs.js";

const HINTS = { numbers: "Such as 1, 2", rows: "Such as 0, 1; 1, 0", table: "Such as a=1, b=2" };
let controls = [];

// Each control below returns its elements, and a function that shows { value, text } if it is set.

function typed(setting, set) {
  const { label, unit, kind, choices, placeholder } = setting;
  const input = make("input", {
    type: "text",
    "aria-label": unit ? `${label} in ${unit}` : label,
    placeholder: placeholder || HINTS[kind] || "Not set",
    autocomplete: "off",
    spellcheck: false,
  });
  const words = make("datalist", { id: `words-${setting.name}` });
  words.append(...choices.map((each) => new Option(each)));
  if (choices.length) input.setAttribute("list", words.id);
  let known = "";
  let editing = false;
  const settle = () => ([input.value, editing] = [known, false]);
  input.oninput = () => (editing = true);
  input.onchange = () => set(input.value).then(settle);
  input.onblur = () => (editing = false);
  input.onkeydown = ({ key }) => void (key === "Escape" && settle());
  return [
    [make("div", { class: "row" }, input, make("span", { class: "unit-name" }, unit), words)],
    (given) => {
      known = given?.text ?? placeholder;
      if (!editing) settle();
    },
  ];
}

function number(setting, set) {
  const { label, low, high, unit, kind } = setting;
  const [elements, showText] = typed(setting, set);
  const bounded = low !== null && high !== null && low < high && high - low <= 1e7 && high < 1e7;
  if (!bounded) return [elements, showText];
  const scale = fitting(low, high, kind === "integer", unit);
  const knob = new Slider({
    kind: "knob",
    name: label,
    rest: [setting.default].flat()[0],
    text: (value) => (typeof value === "number" ? `${value} ${unit}`.trim() : (value ?? "not set")),
    move: set,
    type: () => elements[0].firstChild.select(),
  });
  return [
    [knob.element, ...elements],
    (given) => {
      const values = [given ? given.value : setting.default].flat();
      const value = values.length > 1 ? values.join(", ") : values[0];
      knob.show(value, scale, low < 0 && high > 0 ? 0 : low);
      showText(given);
    },
  ];
}

function toggle(setting, set) {
  let on;
  const key = button("On", () => set(!on), { class: "lamp", "aria-label": `${setting.label} on` });
  return [[key], (given) => setPressed(key, (on = !!(given?.value ?? setting.default)))];
}

/** `more()` returns the entries beyond the setting's own choices. */
function list(setting, set, more = () => []) {
  const select = make("select", { "aria-label": setting.label });
  const fill = whenChanged((entries) => select.replaceChildren(...options(entries)));
  select.onchange = () => set(select.value).then(show);
  return [
    [select],
    (given) => {
      const entries = new Map([...setting.choices.map((each) => [each, each]), ...more()]);
      const value = given?.value ?? (entries.has(setting.default) ? setting.default : "");
      if (given && !entries.has(value)) entries.set(value, given.text);
      const unset = entries.has(setting.default) ? [] : [["", setting.placeholder || "Not set"]];
      fill([...unset, ...entries]);
      select.value = value;
    },
  ];
}

function file(setting, set, slot) {
  const files = () => [...state.attachments, ...state.files].map(({ id, name }) => [id, name]);
  const [elements, showList] = list(setting, set, files);
  const key = make("button", { "aria-label": `Upload for ${setting.label}` }, "Upload…");
  key.onclick = () => chooseFile({ slot, setting: setting.name });
  return [[...elements, key], showList];
}

function preset(setting, set) {
  const stored = () => state.presets.filter((each) => !each.imported);
  return list(setting, set, () => stored().map(({ name }) => [name, name]));
}

// The knob of several numbers sets one for all.
const CONTROLS = {
  number,
  integer: number,
  numbers: number,
  switch: toggle,
  choice: list,
  file,
  preset,
};

const build = whenChanged(([slot, effect]) => {
  const { summary, settings } = state.choices.effects[effect];
  setText($("#summary"), summary.replaceAll("`", ""));
  const groups = new Map([["", []]]); // the everyday settings come first, with no heading
  controls = settings.map((setting) => {
    const set = (value, gesture) =>
      send("set", { slot, settings: { [setting.name]: value }, gesture });
    const control = CONTROLS[setting.kind] ?? typed;
    const [elements, showValue] = control(setting, set, control === file ? slot : undefined);
    const help = make("p", { id: `help-${setting.name}` }, setting.help.replaceAll("`", ""));
    const card = make("div", { class: "setting" }, make("h2", {}, setting.label));
    card.append(...elements, help);
    for (const each of card.querySelectorAll("input, select, button, .slider")) {
      each.setAttribute("aria-describedby", help.id);
    }
    if (!groups.has(setting.group)) {
      groups.set(setting.group, [make("h2", { class: "setting-group" }, setting.group)]);
    }
    groups.get(setting.group).push(card);
    return (values) => showValue(values.get(setting.name));
  });
  $("#settings").replaceChildren(...[...groups.values()].flat());
});

function show() {
  const { view, slot } = chosen();
  if (view !== "effect") return;
  build([slot.id, slot.effect]);
  for (const showValues of controls) showValues(new Map(Object.entries(slot.values)));
}

addEventListener("viewchange", show);
watch("files attachments presets", show);
watch("meters", screen($("#passage"), paintSpectrum));
