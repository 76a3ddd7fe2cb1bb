// Shows errors and notices on the page, and asks questions in a dialog.

import { $, button, make } from "./dom.js";

const MOST = 2;
const READING_MS = 60; // a character
const SLOW_MS = 600;
let notice;

/** A remedy is [pattern, label, act]: a button in place of the clause that names a setting. */
function show(role, text, remedies = []) {
  const close = button("×", () => message.remove(), { class: "icon", "aria-label": "Dismiss" });
  const keys = [];
  for (const [flag, label, act] of remedies) {
    const clause = new RegExp(`;[^;\\n]*(${flag.source})[^\\n]*`, "g");
    if (!flag.test(text)) continue;
    text = text.replace(clause, ".");
    keys.push(button(label, () => (message.remove(), act())));
  }
  const message = make("div", { role }, make("p", {}, text), ...keys, close);
  const others = [...$("#messages").children].filter((old) => old.firstChild.textContent !== text);
  $("#messages").replaceChildren(...others.slice(1 - MOST), message);
  return message;
}

/** An error stays until it is dismissed, and so does a notice that offers a key. */
export const fail = (text, remedies) => show("alert", text, remedies);

export function tell(text, remedies) {
  notice?.remove();
  const message = (notice = show("status", text, remedies));
  if (message.children.length > 2) return;
  setTimeout(() => message.remove(), 4000 + READING_MS * text.length);
}

/** If `work` is slow, say what is going on for as long as it takes. */
export async function during(text, work) {
  let message;
  const timer = setTimeout(() => (message = show("status", text)), SLOW_MS);
  try {
    return await work;
  } finally {
    clearTimeout(timer);
    message?.remove();
  }
}

/** Ask in a dialog. Resolves to the value of the key that was pressed, or "" for Cancel. */
export function ask(question, verb, ...content) {
  const dialog = $("dialog");
  $("#question").textContent = question;
  $("#confirm").textContent = verb;
  $("#confirm").hidden = !verb;
  $("#answers").replaceChildren(...content);
  $("#cancel").onclick = () => dialog.close();
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue)));
}
