// A fader or a knob, for mouse, touch and keyboard.

import { make, setText } from "./dom.js";
import { clamp } from "./format.js";
import { typeOver } from "./typing.js";

const KNOB_TRAVEL_PX = 180;
const FINE = 0.2; // with Shift held
const SLOP_PX = 5;
const PAUSE_MS = 700; // key presses closer together than this are undone as one
const STEPS = { ArrowUp: 1, ArrowRight: 1, ArrowDown: -1, ArrowLeft: -1, PageUp: 6, PageDown: -6 };

/** A scale maps values to positions from 0 to 1, and back. `step` is an arrow key's share. */
export function linear(low, high, step, fineStep = step * FINE) {
  return {
    low,
    high,
    step: step / (high - low),
    position: (value) => clamp((value - low) / (high - low), 0, 1),
    value(position, fine) {
      const unit = fine ? fineStep : step;
      const value = Math.round((low + position * (high - low)) / unit) * unit;
      return clamp(+value.toPrecision(10), low, high);
    },
  };
}

export function logarithmic(low, high) {
  return {
    low,
    high,
    step: 1 / 40,
    position: (value) => Math.log(value / low) / Math.log(high / low),
    value: (position) => +(low * (high / low) ** position).toPrecision(3),
  };
}

/** A scale for any range: logarithmic if it spans decades, and finer near 0 if it is a long time. */
export function fitting(low, high, whole, unit) {
  if (whole) return linear(low, high, Math.ceil((high - low) / 100), 1);
  if (low > 0 && high / low >= 20) {
    const scale = logarithmic(low, high);
    return { ...scale, value: (position) => clamp(scale.value(position), low, high) };
  }
  if (low === 0 && high >= 200 && ["ms", "Hz"].includes(unit)) {
    return {
      low,
      high,
      step: 1 / 40,
      position: (value) => Math.cbrt(value / high),
      value: (position) => Math.min(+(high * position ** 3).toPrecision(3), high),
    };
  }
  const decade = 10 ** Math.floor(Math.log10((high - low) / 40));
  return linear(low, high, decade * [5, 2, 1].find((n) => n * decade <= (high - low) / 39));
}

export class Slider {
  #value;
  #known; // the server's value, which waits while the user's is on its way
  #shown;
  #held = false;
  #sending = false;
  #unsent = false;
  #gesture;
  #keyedAt = -Infinity;

  /**
   * `move(value, gesture)` resolves once the server has answered. `rest` is the default.
   * A typed number is `per` times the value; `type()` leads to a field that the slider has already.
   */
  constructor({ kind, name, label = name, rest, text, spoken = text, move, per = 1, type }) {
    Object.assign(this, { kind, rest, text, spoken, move });
    this.readout = make("span", { class: "value" });
    this.cap = make("span", { class: "cap" });
    this.travel = make("span", { class: "travel" }, this.cap);
    this.element = make(
      "div",
      {
        class: `slider ${kind}`,
        role: "slider",
        tabindex: 0,
        "aria-label": label,
        "aria-orientation": "vertical",
      },
      this.readout,
      this.travel,
      make("span", { class: "name" }, name),
    );
    this.type =
      type ??
      (async () => {
        const now = +(this.#value * per).toPrecision(6);
        const number = await typeOver(this.readout, label, now, this.scale.value(0) === -Infinity);
        this.#gesture = undefined;
        if (number !== undefined) this.#change(number / per);
      });
    this.readout.onclick = () => this.type();
    this.element.onpointerdown = (event) => this.#grab(event);
    this.element.onkeydown = (event) => this.#press(event);
    this.element.ondblclick = ({ target }) => target === this.readout || this.#change(this.rest);
  }

  /** Take the server's value. `origin` is where the lit part of the track starts. */
  show(value, scale, origin = this.rest) {
    this.#known = value;
    this.scale = scale;
    // Most sliders are as they were, and touching them would have the browser style them again.
    const shown = JSON.stringify([scale.low, scale.high, scale.position(origin)]);
    if (shown === this.#shown && value === this.#value) return;
    this.#shown = shown;
    this.element.setAttribute("aria-valuemin", this.scale.low);
    this.element.setAttribute("aria-valuemax", this.scale.high);
    this.element.style.setProperty("--zero", this.scale.position(origin));
    this.#settle();
  }

  #settle() {
    this.#draw(this.#held || this.#sending ? this.#value : this.#known);
  }

  /** A value that is not set, or is a word, stands at the low end. */
  get #number() {
    return typeof this.#value === "number" ? Math.max(this.#value, this.scale.low) : this.scale.low;
  }

  #draw(value) {
    this.#value = value;
    this.element.style.setProperty("--at", this.scale.position(this.#number));
    this.element.classList.toggle("moved", value !== this.rest);
    this.element.setAttribute("aria-valuenow", this.#number);
    this.element.setAttribute("aria-valuetext", this.spoken(value));
    setText(this.readout, this.text(value));
  }

  /** One command is on its way at a time, so a fast drag never builds up a queue. */
  async #change(value) {
    if (value === this.#value) return;
    this.#draw(value);
    this.#unsent = true;
    if (this.#sending) return;
    this.#sending = true;
    while (this.#unsent) {
      this.#unsent = false;
      await this.move(this.#value, (this.#gesture ??= Math.random()));
    }
    this.#sending = false;
    this.#settle();
  }

  #grab(down) {
    const { element } = this;
    if (down.button || down.target === this.readout) return;
    // Where the page scrolls, a finger moves only the slider that it has tapped before.
    if (down.pointerType === "touch" && getComputedStyle(element).touchAction !== "none") return;
    const box = this.travel.getBoundingClientRect();
    const jumps = this.kind === "fader" && down.target === this.travel;
    let position = jumps
      ? (box.bottom - down.clientY) / box.height
      : this.scale.position(this.#number);
    let lastY = down.clientY;
    // A tap moves nothing.
    let sure = down.pointerType !== "touch";
    const follow = (event) => {
      sure ||= Math.abs(event.clientY - down.clientY) > SLOP_PX;
      if (!sure) return;
      const pixels = this.kind === "fader" ? box.height : KNOB_TRAVEL_PX;
      position += ((lastY - event.clientY) / pixels) * (event.shiftKey ? FINE : 1);
      if (jumps || event.clientY !== lastY) {
        this.#change(this.scale.value(clamp(position, 0, 1), event.shiftKey));
      }
      lastY = event.clientY;
    };
    this.#held = true;
    this.#gesture = undefined;
    this.#keyedAt = -Infinity;
    element.setPointerCapture(down.pointerId);
    element.onpointermove = follow;
    element.onlostpointercapture = () => {
      element.onpointermove = null;
      this.#held = false;
      this.#settle();
    };
    follow(down);
  }

  #press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Enter") {
      event.preventDefault();
      this.type();
      return;
    }
    const { scale } = this;
    const step = STEPS[event.key] * scale.step * (event.shiftKey ? FINE : 1);
    const position = { Home: 0, End: 1 }[event.key] ?? scale.position(this.#number) + step;
    const resets = ["0", "Delete", "Backspace"].includes(event.key);
    if (!resets && Number.isNaN(position)) return;
    event.preventDefault();
    if (event.timeStamp - this.#keyedAt > PAUSE_MS) this.#gesture = undefined;
    this.#keyedAt = event.timeStamp;
    this.#change(resets ? this.rest : scale.value(clamp(position, 0, 1), true));
  }
}
