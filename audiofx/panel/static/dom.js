// Helpers that build elements. Text goes in only as text nodes, so no name can become markup.

export const $ = (selector) => document.querySelector(selector);
export const $$ = (selector) => [...document.querySelectorAll(selector)];

export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export const isPressed = (button) => button.getAttribute("aria-pressed") === "true";
export const setPressed = (button, on) => button.setAttribute("aria-pressed", on);

/** Return a function that calls `build` only when its argument differs from the last one. */
export function whenChanged(build) {
  let last;
  return (value) => {
    const key = JSON.stringify(value);
    if (key !== last) build(value);
    last = key;
  };
}

export const field = (label, control) =>
  make("label", { class: "field" }, make("span", {}, label), control);

export const button = (text, onclick, attributes = {}) =>
  Object.assign(make("button", attributes, text), { onclick });

export const options = (choices) => choices.map(([value, text]) => new Option(text, value));

export function dropdown(choices, value, attributes = {}) {
  const list = make("select", attributes, ...options(choices));
  return value === undefined ? list : Object.assign(list, { value });
}

/** A row of keys of which one is down. Choices are [value, text, hint]. */
export function keySwitch(parent, label, choose) {
  const keys = make("div", { class: "switch", role: "radiogroup", "aria-label": label });
  const element = make(
    "div",
    { class: "field" },
    make("span", { "aria-hidden": true }, label),
    keys,
  );
  parent.append(element);
  const fill = whenChanged((choices) =>
    keys.replaceChildren(
      ...choices.map(([value, text, title = ""]) => {
        const input = make("input", { type: "radio", name: `${parent.id} ${label}`, value, title });
        input.onchange = () => choose(value);
        return make("label", {}, input, make("span", {}, text));
      }),
    ),
  );
  return (choices, chosen) => {
    fill(choices);
    element.hidden = choices.length < 2;
    for (const input of keys.querySelectorAll("input")) input.checked = input.value === `${chosen}`;
  };
}

/** As `keySwitch`, for more choices than fit in a row. */
export function listSwitch(parent, label, choose) {
  const list = make("select", { "aria-label": label });
  const element = field(label, list);
  parent.append(element);
  const fill = whenChanged((choices) => list.replaceChildren(...options(choices)));
  return (choices, chosen) => {
    fill(choices);
    element.hidden = choices.length < 2;
    list.value = `${chosen}`;
    list.onchange = () => choose(choices[list.selectedIndex][0]);
  };
}
