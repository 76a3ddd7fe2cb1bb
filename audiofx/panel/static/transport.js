// The header: the source's name and waveform, the transport, saving a file, and the bypass.

import { $, $$, dropdown, field, isPressed, options, setPressed, setText, whenChanged } from "./dom.js";
import { chooseFile, download } from "./files.js";
import { clock, decibels } from "./format.js";
import { send, state, watch } from "./link.js";
import { ask } from "./messages.js";
import { listen } from "./player.js";
import { box, colour, screen } from "./screen.js";

const SKIP_S = { ArrowLeft: -5, ArrowDown: -5, ArrowRight: 5, ArrowUp: 5 };
const GUARDS = [
  ["lower", "Lower the whole file"],
  ["limit", "Limit the peaks"],
  ["clip", "Let it clip"],
  ["fail", "Do not save"],
];
let seeking = 0;

const fillSources = whenChanged((files) =>
  $("#source-list").replaceChildren(...options(files.map((file) => [file.id, file.name]))),
);

function showSource({ source, files }) {
  const { kind, playing } = source;
  const listed = kind === "file" && files.length > 1;
  const channels = ["mono", "stereo"][source.channels - 1] ?? `${source.channels} channels`;
  document.title = kind === "none" ? "audiofx" : `${source.name} · audiofx`;
  setText($("#source-name"), source.name);
  setText($("#source-format"), kind === "none" ? "" : `${source.rate_hz / 1000} kHz · ${channels}`);
  fillSources(files);
  $("#source-list").value = source.id;
  $("#source-list").hidden = !listed;
  $("#source-name").hidden = listed;
  $("#tape").hidden = $("#clock").hidden = kind !== "file";
  $("#invitation").hidden = kind !== "none";
  $("#card").hidden = kind !== "card";
  $("#transport").hidden = $("#file-keys").hidden = kind === "card";
  for (const key of $$("#transport button, #save")) key.disabled = kind !== "file";
  $("#play").classList.toggle("playing", playing);
  $("#play").setAttribute("aria-label", playing ? "Pause" : "Play");
  $("#play use").setAttribute("href", playing ? "#i-pause" : "#i-play");
  setPressed($("#loop"), source.loop);
  $("#position").max = source.duration_s;
  $("#fault").hidden = !source.fault;
  setText($("#fault"), source.fault);
}

function showProgress({ source, progress }) {
  if (source.kind === "card") {
    setText($("#load"), `${(100 * progress.load).toFixed(1)} %`);
    setText($("#latency"), `${(1000 * progress.latency_s).toFixed(1)} ms`);
    setText($("#dropouts"), `${progress.dropouts}`);
    $("#dropouts").classList.toggle("bad", progress.dropouts > 0);
    return;
  }
  const time = `${clock(progress.position_s)} / ${clock(source.duration_s)}`;
  setText($("#clock"), time);
  if (seeking) return;
  $("#position").value = progress.position_s;
  $("#position").setAttribute("aria-valuetext", time.replace("/", "of"));
}

function paintWaveform(pen, width, height) {
  const { waveform, duration_s } = state.source;
  const played = (width * $("#position").value) / (duration_s || 1);
  for (let x = 0; x < width; x += 3) {
    const [from, to] = [x, x + 3].map((at) => Math.floor((at * waveform.length) / width));
    const size = Math.max(1, height * Math.max(0, ...waveform.slice(from, Math.max(to, from + 1))));
    box(pen, x < played ? colour.teal : "#3b4754", x, (height - size) / 2, 2, size);
  }
  box(pen, colour.amber, Math.min(played, width - 2), 0, 2, height);
}

async function seek(position_s) {
  seeking++;
  await send("seek", { position_s });
  seeking--;
  showProgress(state);
  redraw();
}

async function save(on_clip = GUARDS[0][0]) {
  const format = dropdown(state.choices.formats, state.source.extension);
  const guard = dropdown(GUARDS, on_clip);
  const question = `Save ${state.source.name} through the effects`;
  if (!(await ask(question, "Save", field("Format", format), field("If it would clip", guard))))
    return;
  const fields = { extension: format.value, on_clip: guard.value };
  const remedies = [
    [/On clip/, "Save with limited peaks…", () => save("limit")],
    [/Subtype|Quality/, "Save in another format…", () => save(guard.value)],
  ];
  download(await send("save", fields, "Processing the file…", remedies));
}

function showBypass({ monitoring }) {
  setPressed($("#bypass"), monitoring.bypass);
  setText($("#match"), monitoring.bypass ? `At ${decibels(monitoring.match_db)} dB` : "Compare");
}

const redraw = screen($("#waveform"), paintWaveform);
watch("source files", showSource);
watch("source progress", showProgress);
watch("source progress", redraw);
watch("monitoring", showBypass);

$("#play").onclick = () => (state.source.playing ? send("pause") : listen());
$("#rewind").onclick = () => seek(0);
$("#loop").onclick = () => send("loop", { on: !isPressed($("#loop")) });
$("#position").oninput = ({ target }) => seek(+target.value);
$("#position").onkeydown = (event) => {
  if (!(event.key in SKIP_S)) return;
  event.preventDefault();
  seek(Math.max(0, state.progress.position_s + SKIP_S[event.key]));
};
$("#source-list").onchange = async ({ target }) => {
  await send("open", { file: target.value });
  showSource(state);
};
$("#open").onclick = () => chooseFile({ role: "source" });
$("#save").onclick = () => save();
$("#bypass").onclick = () => send("route", { bypass: !isPressed($("#bypass")) });
