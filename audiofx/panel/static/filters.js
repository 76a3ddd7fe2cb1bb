// The table of parametric filters.

import { $, make, options, setText } from "./dom.js";
import { fail } from "./messages.js";
import { choose, chosenKey, filterAt, keepInStep, removeFilter, retune, watchFilters } from "./filter_edits.js";
import { parseNumber } from "./typing.js";

export const TYPES = {
  peak: "Peak",
  lowshelf: "Low shelf",
  highshelf: "High shelf",
  lowpass: "Low-pass",
  highpass: "High-pass",
  bandpass: "Band-pass",
  notch: "Notch",
  allpass: "All-pass",
};
const NUMBERS = { freq_hz: ["frequency", "2.5k"], gain_db: ["gain", "-4.5"], q: ["Q", "0.7"] };

const textOf = (value) => (typeof value === "number" ? `${+value.toPrecision(6)}` : "");

function numberField(key, name) {
  const input = make("input", { type: "text", name, autocomplete: "off", spellcheck: false });
  const restore = () => (input.value = textOf(filterAt(key)?.[name]));
  input.onchange = () => {
    const [text, number] = [input.value.trim(), parseNumber(input.value, name === "freq_hz")];
    if (!Number.isNaN(number)) retune(key, { [name]: number });
    else if (text) fail(`“${text}” is not a number; type one such as ${NUMBERS[name][1]}.`);
    restore();
  };
  input.onfocus = () => input.select();
  input.onkeydown = ({ key }) => {
    if (key === "Escape") restore();
  };
  return input;
}

function buildRow(key) {
  const on = make("input", { type: "checkbox" });
  const type = make("select");
  const remove = make("button", { class: "icon", title: "Remove this filter" }, "×");
  on.onchange = () => retune(key, { on: on.checked });
  type.onchange = () => retune(key, { type: type.value });
  remove.onclick = async ({ detail }) => {
    await removeFilter(key);
    if (!detail && !remove.isConnected) $("#add-filter").focus();
  };
  const controls = [on, type, ...Object.keys(NUMBERS).map((name) => numberField(key, name)), remove];
  const cells = controls.map((control) => make("td", {}, control));
  const row = make("tr", {}, make("th", { scope: "row" }), ...cells);
  row.addEventListener("focusin", () => choose(key));
  return row;
}

function updateRow(row, filter) {
  const { number, group, key } = filter;
  const [on, type, ...fields] = row.querySelectorAll("input, select");
  const name = (control, what) => control.setAttribute("aria-label", `Filter ${number} ${what}`);
  setText(row.firstChild, `${number} ${group}`.trim());
  row.firstChild.title = group && `Only for channel ${group}`;
  on.checked = filter.on;
  name(on, "on");
  const raw = filter.type === "iir";
  if (raw || type.length < 2) {
    type.replaceChildren(...options(raw ? [["iir", `IIR (${filter.order})`]] : Object.entries(TYPES)));
  }
  Object.assign(type, { value: filter.type, disabled: raw });
  name(type, "type");
  for (const input of fields) {
    // What is being typed in one field outlasts a change to another.
    const text = textOf(filter[input.name]);
    if (input.known !== text) input.value = input.known = text;
    input.disabled = !text;
    name(input, NUMBERS[input.name][0]);
  }
  row.querySelector("button").setAttribute("aria-label", `Remove filter ${number}`);
  if (key === chosenKey) reveal(row);
}

/** Scroll the table, and never the page, which may be under a finger. */
function reveal(row) {
  requestAnimationFrame(() => {
    const table = $("#filters");
    const top = row.offsetTop - table.querySelector("thead").offsetHeight;
    const least = row.offsetTop + row.offsetHeight + 4 - table.clientHeight;
    table.scrollTop = Math.max(least, Math.min(table.scrollTop, top));
  });
}

watchFilters((filters) => {
  if ($("#filters").hidden !== !filters.length) $("#filters").hidden = !filters.length;
  keepInStep($("#filters tbody"), filters, buildRow, updateRow);
});
