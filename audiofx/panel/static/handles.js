// A handle on the graph for each parametric filter, for mouse, touch and keyboard.

import { graph, watchGraph } from "./curve.js";
import { $, make, setText } from "./dom.js";
import { TYPES } from "./filters.js";
import { clamp, decibels, spokenHertz } from "./format.js";
import { state } from "./link.js";
import { addFilter, burstOf, choose, chosenKey, filterAt, filters, keepInStep, removeFilter, retune, watchFilters } from "./filter_edits.js";

const FINE = 0.2; // with Shift held
const SLOP_PX = 4;
const WHEEL_PX = 600; // to double the Q
const PINCH_PX = 100; // the same on a touchpad, whose pinch comes as a wheel with Ctrl
const KEYS = {
  ArrowLeft: ["freq_hz", -1],
  ArrowRight: ["freq_hz", 1],
  ArrowDown: ["gain_db", -1],
  ArrowUp: ["gain_db", 1],
  PageDown: ["q", -1],
  PageUp: ["q", 1],
};

const layer = $("#handles");
let pinch = null;

const tidyHz = (hz) => +clamp(hz, graph.low_hz, graph.high_hz).toPrecision(3);
const tidyDb = (db) => +clamp(db, -graph.range_db, graph.range_db).toFixed(1) || 0;
const tidyQ = (q) => +clamp(q, 0.1, 100).toPrecision(3);
const placeOf = ({ freq_hz, gain_db }) => [
  graph.x(clamp(freq_hz, graph.low_hz, graph.high_hz)),
  graph.y(clamp(gain_db ?? 0, -graph.range_db, graph.range_db)),
];

function grab(handle, key, down) {
  if (down.button || !down.isPrimary) return;
  // Where the page scrolls, a finger moves only the handle that it has tapped before.
  if (down.pointerType === "touch" && getComputedStyle(handle).touchAction !== "none") return;
  const [start, gesture] = [filterAt(key), Math.random()];
  const from = placeOf(start);
  let [x, y] = from;
  let last = down;
  graph.held = true;
  handle.setPointerCapture(down.pointerId);
  handle.onpointermove = (event) => {
    if (event.pointerId !== down.pointerId) return;
    const [across, up] = [event.clientX - last.clientX, event.clientY - last.clientY];
    if (last === down && Math.hypot(across, up) < SLOP_PX) return; // a click moves nothing
    last = event;
    if (pinch) return;
    x += across * (event.shiftKey ? FINE : 1);
    y += up * (event.shiftKey ? FINE : 1);
    // A direction that was not moved in keeps its value, with all its digits.
    const change = { freq_hz: x === from[0] ? start.freq_hz : tidyHz(graph.hertzAt(x)) };
    if (start.gain_db !== null) {
      change.gain_db = y === from[1] ? start.gain_db : tidyDb(graph.decibelsAt(y));
    }
    retune(key, change, gesture);
  };
  handle.onlostpointercapture = ({ pointerId }) => {
    if (pointerId !== down.pointerId) return;
    handle.onpointermove = null;
    graph.held = false;
    graph.redraw();
  };
}

async function press(handle, key, event) {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const filter = filterAt(key);
  if (event.key === "Enter") {
    event.preventDefault();
    $("#filters .chosen [name=freq_hz]").focus();
  } else if (["Delete", "Backspace"].includes(event.key)) {
    await removeFilter(key);
    if (!handle.isConnected) (layer.lastElementChild ?? $("#add-filter")).focus();
  } else if (event.key in KEYS) {
    event.preventDefault();
    const [name, sign] = KEYS[event.key];
    const [now, steps] = [filter[name], sign * (event.shiftKey ? FINE : 1)];
    if (now === null) return;
    const next = {
      freq_hz: () => tidyHz(now * 2 ** (steps / 12)),
      gain_db: () => +clamp(now + steps / 2, -120, 60).toFixed(2),
      q: () => tidyQ(now * 2 ** (steps / 4)),
    }[name]();
    retune(key, { [name]: next }, burstOf(key, event));
  }
}

function buildHandle(key) {
  const handle = make("div", {
    class: "handle",
    role: "slider",
    tabindex: 0,
    title: "Drag for frequency and gain; the wheel sets Q",
    "aria-keyshortcuts": "ArrowLeft ArrowRight ArrowUp ArrowDown PageUp PageDown Enter Delete",
  });
  handle.onfocus = () => choose(key);
  handle.onpointerdown = (event) => grab(handle, key, event);
  handle.onkeydown = (event) => press(handle, key, event);
  return handle;
}

function updateHandle(handle, { number, type, freq_hz, gain_db, q, on, place }) {
  const gain = gain_db === null ? "" : `${decibels(gain_db)} dB, `;
  const words = `${TYPES[type]} at ${spokenHertz(freq_hz)}, ${gain}Q ${q}${on ? "" : ", off"}`;
  setText(handle, `${number}`);
  handle.setAttribute("aria-label", `Filter ${number}`);
  handle.setAttribute("aria-valuemin", 0);
  handle.setAttribute("aria-valuemax", Math.max(freq_hz, state.equalizer.rate_hz / 2));
  handle.setAttribute("aria-valuenow", freq_hz);
  handle.setAttribute("aria-valuetext", words);
  handle.style.translate = place.map((pixels) => `${pixels}px`).join(" ");
}

function show() {
  if (!graph.x) return;
  const tuned = filters().filter((each) => each.freq_hz);
  const placed = tuned.map((each) => ({ ...each, place: placeOf(each) }));
  keepInStep(layer, placed, buildHandle, updateHandle);
}

/** The wheel acts on the handle under the pointer, or else on the one that has the focus. */
let turned = {};
function turn(event) {
  const key = (event.target.closest(".handle") ?? layer.querySelector(":focus"))?.dataset.key;
  if (!key) return;
  event.preventDefault();
  const pixels = (event.deltaY || event.deltaX) * (event.deltaMode ? 33 : 1);
  const doublings = event.ctrlKey ? pixels / PINCH_PX : -pixels / WHEEL_PX;
  const gesture = burstOf(key, event);
  // The sum is kept unrounded, or a touchpad's small steps would each come to nothing.
  const q = turned.gesture === gesture ? turned.q : filterAt(key).q;
  turned = { gesture, q: clamp(q * 2 ** (doublings * (event.shiftKey ? FINE : 1)), 0.1, 100) };
  choose(key);
  retune(key, { q: tidyQ(turned.q) }, gesture);
}

/** Two fingers on the graph widen the chosen filter as they part. */
function touch(event) {
  const [one, other] = event.touches;
  const filter = filterAt(chosenKey);
  if (!other || !filter?.q) return (pinch = null);
  if (event.cancelable) event.preventDefault();
  const apart = Math.max(Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY), 10);
  if (pinch) retune(chosenKey, { q: tidyQ(pinch.product / apart) }, pinch.gesture);
  else pinch = { product: filter.q * apart, gesture: Math.random() };
}

/** `channel()` is the one that the faders are set to, or "" for all. Returns a key that adds one. */
export function offerFilters(channel) {
  async function add(freq_hz, gain_db) {
    if (!(await addFilter(channel(), tidyHz(freq_hz), tidyDb(gain_db)))) return;
    layer.querySelector(".chosen")?.focus();
  }
  layer.ondblclick = ({ target, offsetX, offsetY }) => {
    if (target === layer) add(graph.hertzAt(offsetX), graph.decibelsAt(offsetY));
  };
  const title = "Add a parametric filter. A double click on the graph puts one there.";
  const key = make("button", { id: "add-filter", title }, "Add filter");
  key.onclick = () => {
    const taken_hz = filters().flatMap((each) => each.freq_hz ?? []);
    const room = (hz) => Math.min(...taken_hz.map((taken) => Math.abs(Math.log(hz / taken))));
    const spots_hz = [1000, 250, 4000, 63, 500, 2000, 125, 8000].filter((hz) => hz < graph.high_hz);
    add(spots_hz.reduce((best, hz) => (room(hz) > room(best) ? hz : best)), 0);
  };
  return key;
}

layer.addEventListener("wheel", turn, { passive: false });
for (const name of ["touchstart", "touchmove", "touchend", "touchcancel"]) {
  layer.addEventListener(name, touch, { passive: false });
}
watchFilters(show);
watchGraph(show);
