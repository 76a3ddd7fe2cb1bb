// Uploads, by the file chooser or by a drop, and downloads.

import { $, dropdown, field, make } from "./dom.js";
import { report, send, state } from "./link.js";
import { ask, during, fail } from "./messages.js";
import { chosen, showView } from "./tabs.js";

/** Fetch what a command has made. */
export function download(result) {
  if (result) make("a", { href: result.address, download: "" }).click();
}

/** Resolves to what the file was taken for, if it is a frequency response. */
async function upload(file, choices) {
  const { upload_limit_bytes, upload_limit } = state.choices;
  if (file.size > upload_limit_bytes) {
    fail(
      `${file.name} is over the upload limit of ${upload_limit}; name it on the command line instead.`,
    );
    return;
  }
  const query = new URLSearchParams({ name: file.name, ...choices });
  const posted = fetch(`upload?${query}`, { method: "POST", body: file })
    .then((response) => response.json())
    .catch(() => ({ error: `Cannot read or send ${file.name}. Give a file, not a folder.` }));
  const remedies = ["centre", "corner"].map((shelves) => [
    new RegExp(`--shelves ${shelves}`),
    `Read shelves by their ${shelves}`,
    () => upload(file, { ...choices, shelves }),
  ]);
  const inBrowser = async () => (await send("connect", { feed: "browser" })) && upload(file, choices);
  remedies.push([/the browser under Devices/, "Play it in the browser", inBrowser]);
  // With all its effects a file may hold more presets, so an earlier pick is dropped.
  const { pick, ...unpicked } = choices;
  const whole = () => upload(file, { ...unpicked, all_effects: true });
  remedies.push([/--all-effects/, "Load all its effects", whole]);
  const reply = await during(`Opening ${file.name}…`, posted);
  const { presets, unsupported, taken } = report(reply, remedies) ?? {};
  if (taken === "measurement") showView("correct");
  if (presets) {
    const list = dropdown(presets.map((name, i) => [i + 1, name]));
    if (await ask(`${file.name} holds ${presets.length} presets`, "Load", field("Preset", list))) {
      await upload(file, { ...choices, pick: list.value });
    }
  } else if (unsupported) {
    const reasons = unsupported.map((text) => make("p", {}, text));
    if (await ask("Load only a part of this preset?", "Load the rest", ...reasons)) {
      await upload(file, { ...choices, skip_unsupported: true });
    }
  }
  return taken;
}

/** `use` is the { role } of the file, or the { slot, setting } that takes it. */
export function chooseFile(use) {
  const chooser = $("#chooser");
  chooser.onchange = () => {
    const [file] = chooser.files;
    chooser.value = "";
    if (file) upload(file, use);
  };
  chooser.click();
}

addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  $("#dropzone").hidden = false;
});
addEventListener("dragleave", (event) => {
  if (!event.relatedTarget) $("#dropzone").hidden = true;
});
addEventListener("drop", async (event) => {
  $("#dropzone").hidden = true;
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  // The measurements of one drop go together, and replace those before them.
  const use = { role: "source", correcting: chosen().view === "correct", keep: false };
  for (const file of [...event.dataTransfer.files]) {
    if ((await upload(file, { ...use })) === "measurement") use.keep = true;
  }
});
