// The equalizer's faders and switches.

import { $, button, keySwitch, make, setText, whenChanged } from "./dom.js";
import { capital, decibels, hertz, level, spokenHertz } from "./format.js";
import { offerFilters } from "./handles.js";
import { send, state, watch } from "./link.js";
import { tell } from "./messages.js";
import { linear, Slider } from "./slider.js";
import { topologyKey } from "./topology.js";

const MODES = [
  ["accurate", "Accurate", "A smooth curve through the faders"],
  ["constant-q", "Constant Q", "A classic analog equalizer, whose bands overlap"],
  ["bank", "Bank", "Summed bands, whose faders go down to off"],
];

// Like the view, these belong to this tab: they change no sound.
let channel = "";
let range_db = 12;
let faders = [];

function fader(name, label, move) {
  return new Slider({
    kind: "fader",
    name,
    label,
    rest: 0,
    text: (db) => (db === -Infinity ? "off" : db ? decibels(db).replace(/(\d\d)\.0/, "$1") : "0"),
    spoken: (db) => (db === -Infinity ? "off" : `${decibels(db)} dB`),
    move,
  });
}

/** In bank mode the travel is longer below 0, and its end is silence. */
function faderScale(range_db, mode) {
  if (mode !== "bank") return linear(-range_db, range_db, 0.5);
  const scale = linear(-3 * range_db, range_db, 0.5);
  return {
    ...scale,
    value: (position, fine) => (position > 0 ? scale.value(position, fine) : -Infinity),
  };
}

const buildFaders = whenChanged((labels_hz) => {
  faders = labels_hz.map((band_hz) =>
    // JSON has no infinity: a fader at off goes as null.
    fader(hertz(band_hz), spokenHertz(band_hz), (gain_db, gesture) =>
      send("fader", { band_hz, gain_db, channel, gesture }),
    ),
  );
  $("#faders").replaceChildren(...faders.map((each) => each.element));
});

const buildScale = whenChanged(([low, high, mode]) => {
  const marks = [0, 1, 2, 3, 4].map((i) => decibels(high + ((low - high) * i) / 4, 0));
  if (mode === "bank") marks[4] = "off";
  $("#scale").replaceChildren(...marks.map((mark) => make("span", {}, mark)));
});

const preamp = fader("Preamp", "Preamp", (gain_db, gesture) =>
  send("preamp", { gain_db, channel, gesture }),
);
$("#preamp").append(preamp.element);

const strip = $("#equalizer-strip");
const showBands = keySwitch(strip, "Bands", (bands) => send("equalizer", { bands }));
const showMode = keySwitch(strip, "Mode", (mode) => send("equalizer", { mode }));
const showRange = keySwitch(strip, "Range", (db) => {
  range_db = db;
  show(state);
  if (range_db !== db) tell("A fader is beyond that range; bring it back first.");
});
const showChannel = keySwitch(strip, "Channel", (name) => {
  channel = name;
  show(state);
});
const title = "Set the preamp so that the curve's highest point is at 0 dB";
const headroom = button("Auto preamp", () => send("headroom"), { id: "headroom", title });
strip.append(offerFilters(() => channel), topologyKey("equalizer"), headroom);

function show({ equalizer, choices }) {
  const { rows, mode } = equalizer;
  const row = rows.find((each) => each.channel === channel) ?? rows[0];
  channel = row.channel;
  const fits = (db) => db === null || (db <= 12 && db >= (mode === "bank" ? -36 : -12));
  if (!row.gains_db.every(fits)) range_db = 24;
  const scale = faderScale(range_db, mode);
  buildFaders(equalizer.labels_hz);
  buildScale([scale.low, scale.high, mode]);
  faders.forEach((each, band) => {
    each.show(level(row.gains_db[band]), scale);
    each.element.classList.toggle("absent", band >= equalizer.band_count);
  });
  preamp.show(row.preamp_db, linear(-24, 24, 0.5));

  showBands(
    choices.grids.map(([name, count]) => [name, `${count}`, `${capital(name)} grid`]),
    equalizer.bands,
  );
  showMode(MODES, mode);
  showRange(
    [
      [12, "12 dB"],
      [24, "24 dB"],
    ],
    range_db,
  );
  showChannel(
    rows.map((each) => [each.channel, each.channel || "All"]),
    channel,
  );
  setText($("#extras"), equalizer.extras);
  setText($("#equalizer-notes"), equalizer.notices.join(" "));
}

watch("equalizer", show);
