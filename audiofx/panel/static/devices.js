// The Devices dialog, tying a preset to an output, and the mute with the feedback warning.

import { $, button, dropdown, field, isPressed, make, setPressed, setText } from "./dom.js";
import { send, state, watch } from "./link.js";
import { ask } from "./messages.js";
import { storePreset } from "./presets.js";

const HINTS = {
  browser: "A file plays in this tab. No sound device is opened.",
  file: "The file plays in a loop, whether or not a tab is open.",
  input: "A microphone near loudspeakers can howl: use headphones, or turn the volume down first.",
  desktop: "All that this computer plays passes the effects, until the panel ends.",
};
const REMEDIES = [[/(another|give|with) (Input|Output|Desktop)\b/, "Choose devices…", () => chooseDevices()]];

/** Return a list of devices, at the one of this name or else at the default. */
export function deviceList(devices, name) {
  const first = devices.find((each) => each.name === name) ?? devices.find((each) => each.default);
  return dropdown(devices.map((each) => [each.key, each.label]), first?.key);
}

/** Resolves to the name under which the settings are stored, asking for one if need be. */
async function storedName(output) {
  const { name, edited } = state.chain;
  const namesakes = state.presets.filter((each) => each.name === name);
  if (!edited && namesakes.length === 1 && !namesakes[0].imported) return name;
  const hint = "Only a saved preset can be tied to an output.";
  const wanted = await storePreset(name || output.name, "Save and tie", hint);
  const isStored = state.presets.some((each) => each.own && !each.imported && each.name === wanted);
  return isStored && !state.chain.edited ? wanted : null;
}

async function chooseDevices() {
  const found = await send("devices", {}, "Looking for devices…");
  const { inputs = [], outputs = [], no_desktop = "" } = found ?? {};
  const { selector } = state;
  const feeds = [
    ["browser", "A file, in this browser"],
    ...(selector.file ? [["file", `${selector.file}, on a sound card`]] : []),
    ["input", "An input: a microphone or a line"],
    ["desktop", "The whole desktop"],
  ];
  const feed = dropdown(feeds, selector.feed);
  const [input, output] = [deviceList(inputs, selector.input), deviceList(outputs, selector.output)];
  const fields = [field("Sound from", feed), field("Input", input), field("Output", output)];
  const [hint, tied] = [make("p", { role: "status" }), make("p")];
  // Enter presses a form's first submit key, which must stay Use.
  const closing = (value, text) => button(text, () => $("dialog").close(value), { type: "button" });
  const [tie, untie] = [closing("tie", "Tie this preset to it"), closing("untie", "Untie")];
  const ties = make("div", { id: "ties" }, tied, tie, untie);
  const sink = () => outputs.find((each) => each.key === output.value);

  function lack() {
    if (feed.value === "browser") return "";
    if (feed.value === "desktop" && no_desktop) return no_desktop.replace(/,? or name dev.*/, ".");
    if (!sink()) return "No sound output was found; connect one.";
    if (feed.value === "input" && !inputs.length) return "No sound input was found; connect one.";
    const isFit = feed.value !== "desktop" || sink().desktop;
    return isFit ? "" : "The desktop cannot play on this output; choose another.";
  }

  function show() {
    fields[1].hidden = feed.value !== "input" || !inputs.length;
    fields[2].hidden = feed.value === "browser" || !outputs.length;
    ties.hidden = feed.value !== "desktop" || !!lack();
    untie.hidden = !sink()?.preset;
    setText(tied, sink()?.preset ? `Its preset is “${sink().preset}”.` : "It has no preset.");
    setText(hint, lack().replace("for Desktop", "for this") || HINTS[feed.value]);
    $("#confirm").disabled = !!lack();
  }

  feed.onchange = output.onchange = show;
  show();
  const answer = await ask("Devices", "Use", ...fields, ties, hint);
  $("#confirm").disabled = false;
  if (answer === "untie") return send("untie", { output: output.value });
  if (answer === "tie") {
    const name = await storedName(sink());
    if (!name) return;
    await send("tie", { output: output.value, name });
  }
  if (!answer) return;
  const chosen = { feed: feed.value, input: input.value, output: output.value };
  await send("connect", chosen, "Opening the devices…", REMEDIES);
}

watch("selector", ({ selector }) => {
  setPressed($("#mute"), selector.muted);
  $("#feedback").hidden = !selector.feedback;
  setText($("#feedback"), selector.feedback && `${selector.feedback} Then press Mute, to hear it again.`);
  $("#tied").hidden = !selector.tied;
  setText($("#tied dd"), selector.tied || "");
});

$("#devices").onclick = chooseDevices;
$("#mute").onclick = () => send("mute", { on: !isPressed($("#mute")) });
