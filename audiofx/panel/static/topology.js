// The Advanced dialog, which chooses the filter topology of the equalizer or vocoder.

import { button, dropdown, field, make } from "./dom.js";
import { send, state } from "./link.js";
import { ask } from "./messages.js";

export function topologyKey(effect) {
  return button("Advanced…", async () => {
    const names = state.choices.topologies.map((name) => [name, name]);
    const list = dropdown(names, state[effect].topology);
    const why = make(
      "p",
      {},
      "The topology is the circuit that the filters are modelled on. All aim at the same curve, " +
        "so there is no need to change it for listening.",
    );
    if (await ask("Advanced", "Use", field("Topology", list), why)) {
      send("topology", { effect, name: list.value });
    }
  });
}
