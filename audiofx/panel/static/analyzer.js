// The analyzer's switches and numbers.

import {
  $,
  isPressed,
  keySwitch,
  listSwitch,
  make,
  setPressed,
  setText,
  whenChanged,
} from "./dom.js";
import { download } from "./files.js";
import { capitalized, clock, hertz, reading } from "./format.js";
import { clearScreen, display } from "./leds.js";
import { send, state, watch } from "./link.js";

const WIDTHS = [
  ["octave", "1/1"],
  ["third", "1/3"],
  ["1/6", "1/6"],
  ["1/12", "1/12"],
  ["1/24", "1/24"],
];

const strip = $("#analyzer-strip");
const setting = (name) => (value) => send("analyzer", { [name]: value });
const local = (name) => (value) => {
  display[name] = value;
  show(state);
  clearScreen();
};
const showPoint = keySwitch(strip, "Measure", setting("point"));
const showBands = keySwitch(strip, "Octaves", setting("bands"));
const showWeighting = keySwitch(strip, "Weighting", setting("weighting"));
const showTime = keySwitch(strip, "Response", setting("time_weighting"));
const showChannel = listSwitch(strip, "Channel", setting("channel"));
const showHold = keySwitch(strip, "Peak hold", local("hold_s"));
const showRange = keySwitch(strip, "Range", local("range_db"));

const buildTable = whenChanged((band_hz) =>
  $("#table tbody").replaceChildren(
    ...band_hz.map((hz) =>
      make("tr", {}, make("th", { scope: "row" }, hertz(hz)), make("td"), make("td"), make("td")),
    ),
  ),
);

function show({ analyzer }) {
  showPoint(capitalized("input", "output"), analyzer.point);
  showBands(WIDTHS, analyzer.bands);
  showWeighting(capitalized("Z", "A", "C"), analyzer.weighting);
  showTime(capitalized("fast", "slow", "impulse"), analyzer.time_weighting);
  showChannel([[0, "All"], ...analyzer.channels.map((name, i) => [i + 1, name])], analyzer.channel);
  showHold(
    [
      [0, "Off"],
      [2, "2 s"],
      [1e9, "Keep"],
    ],
    display.hold_s,
  );
  showRange(
    [48, 72, 96].map((db) => [db, `${db}`]),
    display.range_db,
  );
  buildTable(analyzer.band_hz);
  setText(
    $("#standard"),
    `${analyzer.band_hz.length} bands · IEC 61260 class ${analyzer.filter_class} · dBFS`,
  );
  setText($("#analyzer-notes"), analyzer.notices.join(" "));
}

function showNumbers({ levels, analyzer }) {
  const unit = analyzer.weighting === "Z" ? "dBFS" : `dBFS(${analyzer.weighting})`;
  for (const [name, db] of Object.entries(levels.total)) {
    $(`#total-${name}`).replaceChildren(reading(db), make("small", {}, unit));
  }
  setText($("#total-time"), clock(levels.seconds));
  if ($("#table").hidden) return;
  [...$("#table tbody").rows].forEach((row, band) =>
    levels.bands[band]?.forEach((db, column) => setText(row.cells[column + 1], reading(db))),
  );
}

$("#numbers").onclick = () => {
  $("#table").hidden = isPressed($("#numbers"));
  setPressed($("#numbers"), !$("#table").hidden);
  showNumbers(state);
};
$("#clear").onclick = () => send("clear").then(clearScreen);
$("#csv").onclick = () => send("csv").then(download);
watch("analyzer", show);
watch("levels analyzer", showNumbers);
