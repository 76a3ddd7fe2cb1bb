"""Reads EasyEffects and PulseEffects presets, whose equalizer is that of LSP Plugins."""

import json
import re
from functools import partial

from audiofx.plugin import Biquad, InputError, Preset, PresetFile, Tone, gain_to_db, named
from audiofx_presets.readers import easyeffects_lsp
from audiofx_presets.readers.easyeffects_convolver import convolver
from audiofx_presets.readers.easyeffects_effects import Translator
from audiofx_presets.readers.keys import Keys, name_list, once_each
from audiofx_presets.readers.operations import ALL, EffectAction, Operation, build_preset

_MAX_BANDS = 32
_MAX_DB = 120
_USUAL_Q = 4.36
_TYPES = {
    "Bell": "peak",
    "Resonance": "resonance",
    "Lo-shelf": "lowshelf",
    "Hi-shelf": "highshelf",
    "Lo-pass": "lowpass",
    "Hi-pass": "highpass",
    "Notch": "notch",
    "Allpass": "allpass",
    "Bandpass": "bandpass",
}
_WITH_GAIN = ("peak", "resonance", "lowshelf", "highshelf")
_BAND_KEYS = ("type", "mode", "slope", "frequency", "gain", "q", "width")
_COOKBOOK = "APO (DR)"
_MODE = re.compile(r"(?:RLC|BWC|LRX) \([BM]T\)|APO \(DR\)")
_TAKEN = ("equalizer", "convolver")
_METERS = ("level_meter", "spectrum")  # which pass the sound as it is
_SIDES = ("left", "right")


def recognizes(file: PresetFile) -> bool:
    return file.text.lstrip().startswith("{") and bool(re.search('"(out|in)put"', file.text))


def read(file: PresetFile) -> list[Preset]:
    try:
        top = Keys(file, json.loads(file.text, object_pairs_hook=partial(once_each, file)))
    except json.JSONDecodeError as error:
        raise file.error(
            f"This is not valid JSON ({error.msg}); correct it.", error.lineno
        ) from None
    except (RecursionError, ValueError):
        raise InputError("This JSON is nested too deeply, or a number is too long.") from None
    chains = {side: top.keys(side) for side in ("output", "input")}
    sides = [side for side, chain in chains.items() if _has_sound(chain)]
    if not sides and any(map(_other_effects, chains.values())):
        raise InputError(
            "This EasyEffects preset has no equalizer or convolver; add "
            f"{named('all_effects', True)} to take its other effects."
        )
    if not sides:
        raise InputError(
            "This EasyEffects preset has no equalizer or convolver; give one that has."
        )
    presets = {
        side: _chain(chain, side if len(sides) > 1 else "") for side, chain in chains.items()
    }
    top.ignore("spectrum")  # the display's colours
    top.report_unused()
    if not any(top.unread()):  # else a flat result is not to be trusted
        file.understood()
    return [presets[side] for side in sides]


def _has_sound(chain: Keys) -> bool:
    """Say whether the chain, of the output or of the input, makes a preset."""
    if "equalizer" in map(_kind, chain.values) or "convolver" in map(_kind, _active(chain)):
        return True
    return chain.file.all_effects and bool(_other_effects(chain))


def _other_effects(chain: Keys) -> list[str]:
    return [key for key in _active(chain) if _kind(key) not in _TAKEN + _METERS]


def _kind(name: str) -> str:
    return name.partition("#")[0]


def _blocks(chain: Keys) -> list[str]:
    return [key for key, value in chain.values.items() if isinstance(value, dict)]


def _active(chain: Keys) -> list[str]:
    """Return the effects that run, in order."""
    blocks = _blocks(chain)
    order = chain.texts("plugins_order") if "plugins_order" in chain else blocks
    chain.file.count("commands", len(order) + len(blocks))
    # PulseEffects lists every effect that it has, and switches each on by its `state`.
    by_state = any("state" in chain.keys(key) for key in blocks)
    return [key for key in dict.fromkeys(order) if _is_on(chain.keys(key), not by_state)]


def _steps(chain: Keys, key: str, inexact: set[str]) -> list[Operation]:
    block = chain.keys(key)
    if _kind(key) == "equalizer":
        left, right = _equalizer(block, inexact)
        return (
            [Operation(ALL, left)]
            if left == right
            else [Operation("L", left), Operation("R", right)]
        )
    if not isinstance(found := convolver(block), str):
        return [Operation(ALL, action) for action in found]
    remedy = (
        f"put the response as an .irs file beside the preset, and open that with {named('preset')}"
    )
    if "equalizer" not in map(_kind, _active(chain)) and not chain.file.skip_unsupported:
        raise chain.file.error(f"{found}; {remedy}.", block.place)
    chain.file.notice(f"{found}, so the convolver is left out; {remedy}.", block.place)
    chain.ignore(key)
    return []


def _other_effect(
    block: Keys, kind: str, translator: Translator, inexact: set[str]
) -> list[Operation]:
    if kind != "midside_equalizer":
        with block.file.at(block.place):
            steps = translator.steps(kind, block)
        return [Operation(ALL, EffectAction(step, mixes=True)) for step in steps]
    mid, side = _equalizer(block, inexact, ("mid", "side"))
    encode = {"effect": "mix", "matrix": [[0.5, 0.5], [0.5, -0.5]], "in_channels": 2}
    decode = {"effect": "mix", "matrix": [[1, 1], [1, -1]]}
    return [
        Operation(ALL, EffectAction(encode, mixes=True)),
        Operation("L", mid),
        Operation("R", side),
        Operation(ALL, EffectAction(decode, mixes=True)),
    ]


def _chain(chain: Keys, name: str) -> Preset:
    blocks, active, inexact = _blocks(chain), _active(chain), set[str]()
    others, translator = _other_effects(chain), Translator(chain.file)
    if others and not chain.file.all_effects:
        chain.file.notice(
            "Only the equalizer and convolver are taken; these effects are left out: "
            f"{name_list(map(_kind, others))}; add {named('all_effects', True)} to run them."
        )
    steps = []
    for key in dict.fromkeys([*active, *blocks]):
        if key in others and chain.file.all_effects:
            steps += _other_effect(chain.keys(key), _kind(key), translator, inexact)
            continue
        if _kind(key) in _TAKEN and key in active and key in blocks:
            steps += _steps(chain, key, inexact)
            continue
        if _kind(key) == "equalizer" or (
            _kind(key) == "convolver" and "state" not in chain.keys(key)
        ):
            why = "is bypassed or not in the chain" if key in blocks else "has no settings"
            chain.file.notice(f"{key:.40} {why}, so it is left out.")
        chain.ignore(key)
    chain.ignore("blocklist", "blacklist")  # the programs that it does not apply to
    translator.report()
    if inexact:
        chain.file.notice(
            f"This import is approximate: {', '.join(sorted(inexact))} filters become cookbook "
            "biquads, which match them at 48 kHz and can differ in the treble at other rates."
        )
    return build_preset(steps, name)


def _is_on(block: Keys, default: bool) -> bool:
    state, bypass = block.flag("state", default), block.flag("bypass")
    return state and not bypass


def _equalizer(block: Keys, inexact: set[str], sides: tuple[str, str] = _SIDES) -> list[Tone]:
    """Return the left and right settings, and add the modes that are approximated to `inexact`."""
    if (mode := block.text("mode", "IIR")) != "IIR":
        block.file.notice(
            f"This import is approximate in phase: the mode {mode:.20} is run as IIR.", block.place
        )
    if (decramp := block.text("decramp", "Off")).lower() not in ("off", "0"):
        block.file.notice(
            f"This import is approximate in the treble: decramp {decramp:.20} oversamples the "
            "filters, and audiofx runs them at the audio's rate.",
            block.place,
        )
    split, (first, second) = block.flag("split-channels"), sides
    if not split:
        if block.values.get(second, block.values.get(first)) != block.values.get(first):
            unused = f"The channels are not split, so the {second} one's own bands are left out."
            block.file.notice(unused, block.place)
        block.ignore(second)
    preamp_db = sum(
        block.number(f"{end}-gain", 0, -_MAX_DB, _MAX_DB) for end in ("input", "output")
    )
    balance = block.number("balance", 0, -100, 100) / 100
    tones = []
    for side, sign in zip(sides, (-1, 1), strict=True):
        own = side if split else first
        holder = block if "band0" in block else block.keys(own)  # the oldest have no sides
        shift = 2 ** (block.number(f"pitch-{side}", 0, -120, 120) / 12)
        tone = Tone(preamp_db + gain_to_db(max(1 + sign * balance, 1e-6)))
        for index, band in _audible_bands(block, holder, quiet=side != own):
            with block.file.at(band.place):
                tone += _band(band, index, shift, inexact, quiet=side != own)
        block.file.count("filters", len(tone.filters) if side == own else 0)
        tones.append(tone)
    return tones


def _audible_bands(block: Keys, holder: Keys, quiet: bool) -> list[tuple[int, Keys]]:
    """Return the bands that are not muted, and name those past `num-bands`."""
    count = int(block.number("num-bands", _MAX_BANDS, 0, _MAX_BANDS))
    bands = [holder.keys(f"band{i}") for i in range(_MAX_BANDS)]
    solo = any(band.flag("solo") for band in bands[:count])
    sounding, beyond = [], []
    for i, band in enumerate(bands):
        band.ignore(*_BAND_KEYS)
        mute, alone = band.flag("mute"), band.flag("solo")
        if i < count and not mute and (alone or not solo):
            sounding.append((i, band))
        elif i >= count and _is_active(band):
            beyond.append(f"band{i}")
    if beyond and not quiet:
        holder.file.notice(
            f"These are past num-bands, and left out: {name_list(beyond)}.", holder.place
        )
    return sounding


def _is_active(band: Keys) -> bool:
    kind = band.text("type", "Bell")
    return kind != "Off" and (_TYPES.get(kind) not in _WITH_GAIN or band.number("gain", 0) != 0)


def _band(band: Keys, index: int, shift: float, inexact: set[str], quiet: bool) -> Tone:
    if not _is_active(band):
        return Tone()
    kind, mode = band.text("type", "Bell")[:40], band.text("mode", "RLC (BT)")[:40]
    shape = _TYPES.get(kind)
    if not shape or not _MODE.fullmatch(mode) or (shape == "bandpass" and mode != _COOKBOOK):
        if not quiet:
            band.file.unsupported(f"audiofx has no {kind} filter of the mode {mode}", band.place)
        return Tone()
    usual_hz = round(20 * 1000 ** ((index + 0.5) / _MAX_BANDS), 1)
    for key, usual in (("frequency", f"{usual_hz:g} Hz"), ("q", _USUAL_Q)):
        if key not in band and not quiet:
            band.file.notice(f"There is no {key}; {usual} is assumed.", band.place)
    freq_hz = band.number("frequency", usual_hz, 1, 1e6) * shift
    gain_db = band.number("gain", 0, -_MAX_DB, _MAX_DB) if shape in _WITH_GAIN else 0
    q = band.number("q", _USUAL_Q, 0, 100)
    if mode == _COOKBOOK:
        shape = shape.replace("resonance", "peak")
        return Tone(filters=(Biquad(shape, freq_hz, gain_db, q=max(q, 0.1)),))
    inexact.add(mode)
    if (slope := band.text("slope", "x1")) not in ("x1", "x2", "x3", "x4"):
        raise InputError(f"The slope is {slope!r:.20}; it must be x1 to x4.")
    return easyeffects_lsp.band(shape, mode, int(slope[1]), freq_hz, gain_db, q)
