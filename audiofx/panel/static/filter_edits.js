// This tab's parametric filters: the server's, plus the edits that it has not yet confirmed.

import { send, state, watch } from "./link.js";

const PAUSE_MS = 700; // key presses and turns of the wheel closer than this are undone as one

const viewers = [];
const ahead = new Map(); // by key: what the server has not yet answered for
const unsent = new Map();
let sending = false;
let burst = { at: -Infinity };

export let chosenKey = null;

const keyOf = ({ group, index }) => `${group}/${index}`;
const show = () => state.equalizer && viewers.forEach((view) => view(filters()));

/** Each has a `key` that lasts while it moves, and the `number` that the page shows. */
export const filters = () =>
  state.equalizer.filters.map((each, i) => ({
    ...each,
    ...ahead.get(keyOf(each)),
    key: keyOf(each),
    number: i + 1,
  }));

export const filterAt = (key) => filters().find((each) => each.key === key);

/** Call `view(filters)` whenever they change, or another is chosen. */
export const watchFilters = (view) => viewers.push(view);

export function choose(key) {
  if (key === chosenKey) return;
  chosenKey = key;
  show();
}

/** Return one gesture for as long as events on a filter follow closely. */
export function burstOf(key, { timeStamp }) {
  const same = key === burst.key && timeStamp - burst.at < PAUSE_MS;
  burst = { key, at: timeStamp, gesture: same ? burst.gesture : Math.random() };
  return burst.gesture;
}

/** One command is on its way at a time, so a fast drag never builds up a queue. */
export async function retune(key, change, gesture = null) {
  const filter = filterAt(key);
  if (!filter || Object.keys(change).every((name) => change[name] === filter[name])) return show();
  const { group, index } = filter;
  ahead.set(key, { ...ahead.get(key), ...change });
  unsent.set(key, { group, index, gesture, change: { ...unsent.get(key)?.change, ...change } });
  if (sending) return show();
  sending = true;
  for (const [next, fields] of unsent) {
    unsent.delete(next);
    const answer = send("filter", fields);
    show();
    await answer;
  }
  sending = false;
  ahead.clear();
  show();
}

/** Resolves to the new filter's key. */
export async function addFilter(group, freq_hz, gain_db) {
  const place = await send("add_filter", { group, freq_hz, gain_db });
  if (place) choose(keyOf(place));
  return place && chosenKey;
}

export async function removeFilter(key) {
  const { group, index } = filterAt(key);
  await send("remove_filter", { group, index });
}

/** Make `parent` hold one element for each filter. Those that stay keep their focus. */
export function keepInStep(parent, list, build, update) {
  const old = new Map([...parent.children].map((element) => [element.dataset.key, element]));
  for (const [key, element] of old) if (!list.some((each) => each.key === key)) element.remove();
  list.forEach((filter, i) => {
    const element = old.get(filter.key) ?? build(filter.key);
    if (parent.children[i] !== element) parent.insertBefore(element, parent.children[i] ?? null);
    const shown = JSON.stringify(filter) + (filter.key === chosenKey);
    if (element.shown === shown) return;
    element.shown = shown;
    element.dataset.key = filter.key;
    element.classList.toggle("chosen", filter.key === chosenKey);
    element.classList.toggle("off", !filter.on);
    update(element, filter);
  });
}

watch("equalizer", show);
