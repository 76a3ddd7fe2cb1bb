// Which view this tab shows. It is kept in the address, so a reload comes back to it.

import { $ } from "./dom.js";
import { state } from "./link.js";

/** The views that are no effect, in the order of their tabs. */
export const TOOLS = ["correct", "analyzer"];
const VIEWS = ["equalizer", "vocoder", "effect", ...TOOLS];
const OWN_VIEWS = { eq: "equalizer", vocoder: "vocoder" };

export const viewOf = (slot) => OWN_VIEWS[slot.effect] ?? "effect";

/** Return the view, and the effect that is in it. If that has gone, the first stands in. */
export function chosen() {
  const [, name, id] = location.hash.match(/^#(\w+)-view-?(\w*)$/) ?? [];
  const { slots } = state.chain;
  if (TOOLS.includes(name)) return { view: name };
  const wanted = Object.values(OWN_VIEWS).includes(name) ? state[name].slot : id;
  const first = slots.find((each) => each.id === state.equalizer.slot) ?? slots[0];
  const slot = slots.find((each) => each.id === wanted) ?? first;
  return { view: slot ? viewOf(slot) : "analyzer", slot };
}

/** Go to a view; with no arguments, keep up with the state. */
export function showView(name, id = "") {
  if (name) history.replaceState(null, "", `#${name}-view${name === "effect" ? `-${id}` : ""}`);
  const { view } = chosen();
  for (const each of VIEWS) $(`#${each}`).hidden = each !== view;
  for (const each of TOOLS) $(`#${each}-keys`).hidden = each !== view;
  $("#effect-keys").hidden = TOOLS.includes(view);
  dispatchEvent(new Event("viewchange"));
}

addEventListener("hashchange", () => state.chain && showView());
