// The list of effects in signal order. Each is a tab that opens its view.

import { $, $$, make, setPressed, setText, whenChanged } from "./dom.js";
import { send, state, watch } from "./link.js";
import { ask } from "./messages.js";
import { chosen, showView, TOOLS, viewOf } from "./tabs.js";

const list = $("#tabs");
const toolTabs = TOOLS.map((name) => $(`#${name}-tab`));
const tabOf = (slot) => $(slot ? `#tab-${slot.id}` : `#${chosen().view}-tab`);
const placeOf = (slot) => state.chain.slots.findIndex((each) => each.id === slot.id);
let dragged;

/** The second of a kind is "Delay 2". */
function titleOf(slot) {
  const alike = state.chain.slots.filter((each) => each.effect === slot.effect);
  const count = alike.findIndex((each) => each.id === slot.id) + 1;
  return `${state.choices.effects[slot.effect].title}${count > 1 ? ` ${count}` : ""}`;
}

async function open(slot) {
  const view = slot ? viewOf(slot) : "analyzer";
  if (slot && view !== "effect" && state[view].slot !== slot.id) {
    await send("select", { slot: slot.id });
  }
  showView(view, slot?.id);
}

function makeTab(slot) {
  const tab = make(
    "button",
    { role: "tab", id: `tab-${slot.id}`, "aria-controls": viewOf(slot), draggable: true },
    titleOf(slot),
    make("small"),
  );
  tab.onclick = () => open(slot);
  tab.ondragstart = ({ dataTransfer }) => {
    dataTransfer.setData("text/plain", titleOf(slot));
    dragged = slot;
  };
  tab.ondragend = () => (dragged = undefined);
  tab.ondragover = (event) => void (dragged && event.preventDefault());
  tab.ondrop = (event) => {
    if (!dragged) return;
    event.preventDefault();
    send("move", { slot: dragged.id, to: placeOf(slot) });
  };
  return tab;
}

const build = whenChanged(() => {
  const focused = list.contains(document.activeElement) && document.activeElement.id;
  list.replaceChildren(...state.chain.slots.map(makeTab), ...toolTabs);
  if (focused) ($(`#${focused}`) ?? tabOf(chosen().slot)).focus();
});

function channelsOf({ channels: [from, to] }) {
  return from === to ? "" : `${from}→${to} ch`;
}

function show() {
  const { slots, delay_ms } = state.chain;
  const { view, slot } = chosen();
  build(slots.map((each) => each.id));
  for (const each of slots) {
    const tab = tabOf(each);
    tab.className = each.fault ? "faulty" : each.bypass ? "off" : "on";
    setText(tab.lastChild, each.fault ? "not ready" : each.bypass ? "off" : channelsOf(each));
  }
  for (const tab of list.children) {
    tab.setAttribute("aria-selected", tab === tabOf(slot));
    tab.tabIndex = tab === tabOf(slot) ? 0 : -1;
  }
  $(`#${view}`).setAttribute("aria-labelledby", tabOf(slot).id);
  setText($("#delay"), delay_ms ? `Delay ${delay_ms} ms` : "");
  if (!slot) return;
  setPressed($("#on"), !slot.bypass);
  $("#earlier").disabled = placeOf(slot) === 0;
  $("#later").disabled = placeOf(slot) === slots.length - 1;
  $(`#${view} .engage`).hidden = !slot.bypass;
  const heard = slot.running ? "Its last settings that worked are heard." : "It is not heard.";
  setText($(`#${view} .unready`), slot.fault && `${slot.fault} ${heard}`);
}

const NATIVE = "native:";

function menuKey(name, title, summary) {
  return make(
    "button",
    { value: name, "aria-label": title, "aria-description": summary },
    make("strong", {}, title),
    make("span", {}, summary.replaceAll("`", "")),
  );
}

/** There may be a thousand, so they are listed only on request, under a search field. */
async function chooseNative() {
  const found = await send("native_effects");
  if (!found) return "";
  const keys = found.effects.map(([name, title]) => menuKey(name, title || name, name));
  const menu = make("div", { class: "menu" }, ...keys);
  const search = make("input", { type: "search", "aria-label": "Search", placeholder: "Search" });
  search.oninput = () => {
    const words = search.value.toLowerCase().split(/\s+/);
    for (const key of keys) {
      key.hidden = !words.every((word) => key.textContent.toLowerCase().includes(word));
    }
  };
  search.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    keys.find((key) => !key.hidden)?.click();
  };
  if (!keys.length) return ask("No native plugin is installed", "");
  return ask("Add a native plugin at the end", "", search, menu);
}

async function add() {
  const keys = Object.entries(state.choices.effects).map(([name, { title, summary }]) =>
    menuKey(name, title, summary),
  );
  keys.push(menuKey(NATIVE, "Native plugin", "An installed LADSPA, LV2, CLAP or VST3 effect"));
  let effect = await ask("Add an effect at the end", "", make("div", { class: "menu" }, ...keys));
  if (effect === NATIVE) effect = await chooseNative();
  const added = effect && (await send("add", { effect }));
  const slot = added && state.chain.slots.find((each) => each.id === added.slot);
  if (slot) open(slot);
}

async function remove() {
  const { slot } = chosen();
  const at = placeOf(slot);
  await send("remove", { slot: slot.id });
  const { slots } = state.chain;
  await open(slots[at] ?? slots.at(-1));
}

function shift(by) {
  const { slot } = chosen();
  if (slot) send("move", { slot: slot.id, to: placeOf(slot) + by });
}

list.onkeydown = async ({ key, shiftKey }) => {
  const by = { ArrowLeft: -1, ArrowRight: 1 }[key];
  if (key === "Delete" && chosen().slot) await remove();
  else if (!by) return;
  else if (shiftKey) return shift(by);
  else {
    const count = list.children.length;
    const at = [...list.children].indexOf(tabOf(chosen().slot));
    const [to, { slots }] = [(at + by + count) % count, state.chain];
    await (to < slots.length ? open(slots[to]) : showView(TOOLS[to - slots.length]));
  }
  tabOf(chosen().slot).focus();
};
toolTabs.forEach((tab, i) => (tab.onclick = () => showView(TOOLS[i])));
$("#add").onclick = add;
$("#remove").onclick = remove;
$("#earlier").onclick = () => shift(-1);
$("#later").onclick = () => shift(1);
for (const key of $$("#on, .engage")) {
  key.onclick = () => send("bypass", { slot: chosen().slot.id, on: !chosen().slot.bypass });
}
$("#reset").onclick = () => {
  const { view, slot } = chosen();
  send("reset", view === "effect" ? { slot: slot.id } : { effect: view });
};
addEventListener("viewchange", show);
watch("chain equalizer vocoder", () => showView());
