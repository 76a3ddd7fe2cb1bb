"""Runs an EasyEffects effect on the LV2 plugin that it wraps, or else on built-in effects."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from audiofx.plugin import Effect, PresetFile, Setting, SettingError, db_to_gain, find_effect
from audiofx_presets.readers import easyeffects_builtins as builtins
from audiofx_presets.readers.easyeffects_builtins import Steps, Values
from audiofx_presets.readers.easyeffects_controls import MODELS, Control, Model
from audiofx_presets.readers.keys import Keys, name_list

_PACKAGES = {  # by a part of the plugin's URI, under Debian's names
    "lsp-plug.in": "lsp-plugins-lv2",
    "calf": "calf-plugins",
    "zamaudio": "zam-plugins",
    "/mda/": "mda-lv2",
    "gareus": "x42-plugins",
}
_OLDER_KEYS = {"type": "input", "sidechain-type": "external-sidechain", "input-gain": "input"}
# These route an external sidechain or a link between plugins, and a preset has neither.
_ROUTING_KEYS = (
    "input-to-link", "input-to-sidechain", "sidechain-to-input",
    "sidechain-to-link", "link-to-input", "link-to-sidechain",
)  # fmt: skip
_GAIN = Control("", 0, -120, 120)


class Translator:
    """Translates the effects of one chain, and gathers what `report` tells the user."""

    def __init__(self, file: PresetFile) -> None:
        self._file = file
        self._replaced: dict[str, list[str]] = defaultdict(list)  # by the missing package, or ""
        self._left_out: list[str] = []
        self._problem = ""  # why a plugin cannot run, other than its absence

    def steps(self, kind: str, block: Keys) -> Steps:
        """Return the effect between its input and output gains, which belong to the host."""
        gains = {"input-gain": _GAIN, "output-gain": _GAIN}
        before, after = (builtins.gain(_read(block, *each)) for each in gains.items())
        models = [
            each
            for each in MODELS.get(kind, ())
            if not each.signs or any(key in block for key in each.signs)
        ]
        if models:
            return before + self._effect(kind, models[0], block) + after
        self._left_out.append(kind)
        block.ignore(*block.values)
        return before + after

    def report(self) -> None:
        parts = [
            f"{name_list(kinds)} (install {package})" if package else name_list(kinds)
            for package, kinds in sorted(self._replaced.items())
        ]
        if parts:
            self._file.notice(
                "These effects run on the nearest built-in ones, so the sound is approximate: "
                f"{'; '.join(parts)}."
            )
        if self._problem:
            self._file.notice(self._problem)
        if self._left_out:
            self._file.notice(
                "These effects are left out, but for their plain gain: "
                f"{name_list(self._left_out)}."
            )

    def _effect(self, kind: str, model: Model, block: Keys) -> Steps:
        values = {key: _read(block, key, control) for key, control in model.controls.items()}
        block.ignore(*(_ROUTING_KEYS if model.uri else block.values))
        _use_own_input(model, values, block)
        if plugin := self._plugin(model.uri):
            return _hosted([_plugin_step(plugin, model, values, block)], model, values)
        package = next((name for part, name in _PACKAGES.items() if part in model.uri), "")
        if (steps := builtins.nearest(model.name, values)) is not None:
            self._replaced[package].append(kind)
            return _hosted(steps, model, values)
        self._left_out.append(f"{kind} (install {package})" if package else kind)
        return builtins.gain(values.get("makeup", 0))

    def _plugin(self, uri: str) -> Effect | None:
        try:
            return find_effect(f"lv2:{uri}") if uri else None
        except SettingError as error:
            if f"{uri} is not installed" not in str(error):
                self._problem = self._problem or str(error)
            return None


def _read(block: Keys, path: str, control: Control) -> Any:
    """Return a number within its range, a switch, or the newest spelling of a label."""
    outer, _, key = path.rpartition("/")
    block = block.keys(outer) if outer else block
    if key not in block and _OLDER_KEYS.get(key, key) in block:
        key = _OLDER_KEYS[key]
    if isinstance(control.default, bool):
        return block.flag(key, control.default)
    if not control.labels:
        return min(max(block.number(key, control.default), control.low), control.high)
    usual = _newest(control.labels)[int(control.default)]
    given = block.text(key, usual)
    for label in control.labels:
        if given.casefold() in label.casefold().split("|"):
            return label.partition("|")[0]
    block.file.notice(f"EasyEffects has no {key} {given!r:.40}; {usual} is used.", block.place)
    return usual


def _newest(labels: Iterable[str]) -> list[str]:
    return [label.partition("|")[0] for label in labels]


def _use_own_input(model: Model, values: Values, block: Keys) -> None:
    """An external sidechain is a device that the preset does not name."""
    if keys := [key for key, value in values.items() if value in ("External", "Link")]:
        values |= {key: _newest(model.controls[key].labels)[0] for key in keys}
        block.file.notice("Its external sidechain is replaced by its own input.", block.place)


def _plugin_step(plugin: Effect, model: Model, values: Values, block: Keys) -> dict[str, Any]:
    """Set each port that this version of the plugin has, and name the changed keys it lacks."""
    settings = {each.name: each for each in plugin.settings}
    step: dict[str, Any] = {"effect": plugin.name}
    lacking = []
    for key, control in model.controls.items():
        if not control.port:
            continue
        number = _newest(control.labels).index(values[key]) if control.labels else values[key]
        # A port that has the name of one of the host's settings gets a prefix.
        setting = settings.get(f"plugin_{control.port}") or settings.get(control.port)
        if setting and (value := _port_value(setting, control, number)) is not None:
            if value != setting.default:
                step[setting.name] = value
        elif number != control.default:
            lacking.append(key.rpartition("/")[2])
    if lacking:
        block.file.notice(
            f"The installed version of {plugin.summary} cannot follow {name_list(lacking)}.",
            block.place,
        )
    return step


def _port_value(setting: Setting, control: Control, number: float) -> Any:
    """Return the value as the setting takes it, or None for a choice that the plugin lacks."""
    if control.is_level:
        number = float(db_to_gain(number)) if number > -100 else 0.0
    if setting.kind == "number":
        return min(max(float(number), setting.low), setting.high)
    if not control.labels:
        number = min(max(number, setting.low), setting.high)
    try:
        return setting.check(round(number))
    except SettingError:
        return None


def _hosted(steps: Steps, model: Model, values: Values) -> Steps:
    """Add the controls that have no port."""
    if "wet" in values and not model.controls["wet"].port:
        return builtins.mixed(steps, values["wet"], values["dry"])
    inverted = [str(n) for n, side in enumerate("lr", 1) if values.get(f"invert-phase-{side}")]
    if inverted:
        return [*steps, {"effect": "gain", "invert": True, "channels": inverted}]
    return steps
