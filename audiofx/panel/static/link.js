// The WebSocket to the server: its state comes in by sections, and commands go out.

import { $ } from "./dom.js";
import { during, fail, tell } from "./messages.js";

const RETRY_MS = 1000;

export const state = {};
const watchers = [];
const waiting = new Map();
let socket;
let count = 0;

export const socketAddress = (name) => new URL(name, location.href).href.replace(/^http/, "ws");

/** Call `show(state)` whenever one of these sections, named in a string, changes. */
export function watch(names, show) {
  watchers.push({ names: names.split(" "), show });
}

/** Give a command. Resolves to its result once the state shows it; to null if it failed. */
export async function send(type, fields = {}, busy = "Working…", remedies = []) {
  if (socket.readyState !== WebSocket.OPEN) return null;
  socket.send(JSON.stringify({ id: ++count, command: { type, ...fields } }));
  const reply = await during(busy, new Promise((resolve) => waiting.set(count, resolve)));
  return report(reply, remedies);
}

/** Show a reply's error or notices, and return its result. */
export function report({ error, notices, result }, remedies) {
  if (error) fail(error, remedies);
  if (notices?.length) tell(notices.join("\n"), remedies);
  return result ?? null;
}

function receive({ data }) {
  const { replies = [], ...sections } = JSON.parse(data);
  Object.assign(state, sections);
  for (const { names, show } of watchers) {
    if (names.some((name) => name in sections)) show(state);
  }
  for (const reply of replies) {
    waiting.get(reply.id)?.(reply);
    waiting.delete(reply.id);
  }
  $("#offline").hidden = true;
  $("#rack").inert = false;
}

export function connect() {
  socket = new WebSocket(socketAddress("control"));
  socket.onmessage = receive;
  socket.onclose = () => {
    for (const resolve of waiting.values()) resolve({});
    waiting.clear();
    if ($("#offline").hidden) {
      $("#offline").textContent =
        "The panel has lost audiofx. If you stopped it, run audiofx panel again and open the " +
        "new address that it prints.";
    }
    $("#offline").hidden = false;
    $("#rack").inert = true;
    setTimeout(connect, RETRY_MS);
  };
}
