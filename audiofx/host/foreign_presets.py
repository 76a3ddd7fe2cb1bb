"""Reads another program's preset file, with the first plugin format that recognizes it."""

from collections.abc import Iterable

from audiofx.common.errors import AudiofxError, InputError
from audiofx.common.notices import notice
from audiofx.presets import toml, toml_syntax
from audiofx.presets.file import PresetFile
from audiofx.presets.format import PresetFormat
from audiofx.presets.model import Preset
from audiofx.presets.tone import Tone


def read_foreign(file: PresetFile, formats: Iterable[PresetFormat]) -> list[Preset]:
    is_named_ours = file.name.lower().endswith(".toml")
    if is_named_ours and _is_toml(file):
        return [toml.read(file)]
    for each in sorted(formats, key=lambda each: each.generic):
        recognized = False
        try:
            if recognized := each.recognizes(file):
                return _if_understood(file, each.read(file), each.name)
        except AudiofxError:
            raise
        except Exception as error:
            failure = f"The reader of the {each.name} format failed ({type(error).__name__})"
            if recognized:
                raise InputError(f"{failure}; report this to its author.") from error
            notice(f"{failure}, and is passed over.")
    _refuse_comments(file)
    if is_named_ours:
        return [toml.read(file)]
    raise InputError(
        "This is not a preset in any known format; `audiofx presets formats` lists them."
    )


def _is_toml(file: PresetFile) -> bool:
    try:
        toml_syntax.parse(file.data)
    except InputError:
        return False
    return True


def _if_understood(file: PresetFile, presets: list[Preset], format_name: str) -> list[Preset]:
    """Return the presets, but refuse a flat result from a reader that understood nothing."""
    wanted = [
        p for n, p in enumerate(presets, 1) if not (presets[1:] and file.rules_out(n, p.name))
    ]
    tones = [tone for each in wanted for tone in (each.common, *dict(each.by_channel).values())]
    if set(tones) != {Tone()} or file.is_understood or any(p.kind != "equalizer" for p in presets):
        return presets
    _refuse_comments(file)
    raise InputError(
        f"No setting in this file was understood, though it looks like the {format_name} format; "
        "`audiofx presets formats` lists what can be opened."
    )


def _refuse_comments(file: PresetFile) -> None:
    if file.lines and all(
        line.lstrip().startswith(("#", "*", ";", "//")) for _, line in file.lines
    ):
        raise InputError(
            "Every line of this file is a comment, so it sets nothing; remove the mark from the "
            "start of the lines that should count."
        )
