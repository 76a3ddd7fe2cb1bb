"""Stores which preset is assigned ("tied") to which output device, in a TOML file of the user's."""

import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from audiofx.common.errors import AudiofxError, InputError, SettingError
from audiofx.common.output import replacing
from audiofx.common.text import read_bytes
from audiofx.host.presets import StoredPreset, find_stored, load_preset, locate
from audiofx.host.steps import checked_steps
from audiofx.presets import toml_syntax
from audiofx.presets.conversion import with_own_equalizer
from audiofx.presets.model import Preset
from audiofx.presets.store import user_folder
from audiofx.soundcard.server.pulse import Endpoint

_MAX_BYTES = 1 << 20
_HEAD = "# A preset for each output. `audiofx desktop tie` and `untie` write this file.\n\n"


@dataclass(frozen=True)
class Tie:
    """A preset assigned to an output, by stored name or absolute path. No `socket` means any.

    `all_effects` is the option of `load_preset` that the preset is read with.
    """

    output: str
    preset: str
    socket: str = ""
    label: str = ""
    all_effects: bool = False

    def fits(self, output: Endpoint) -> bool:
        return self.output == output.name and self.socket in ("", output.socket)

    def load(self) -> Preset:
        found = self._found()
        if isinstance(found, StoredPreset):
            return found.load(self.all_effects)
        return load_preset(found, all_effects=self.all_effects)

    def path(self) -> Path:
        found = self._found()
        return found.path if isinstance(found, StoredPreset) else found

    def _found(self) -> StoredPreset | Path:
        path = Path(os.path.expanduser(self.preset))
        return path if path.is_absolute() else find_stored(self.preset)


def label_of(output: Endpoint) -> str:
    """Return the name that the sound menu shows."""
    return " - ".join(filter(None, (output.socket_label, output.label)))


def ties_path() -> Path:
    return user_folder() / "desktop" / "outputs.toml"


def read_ties() -> list[Tie]:
    path = ties_path()
    if not path.exists():
        return []
    try:
        document = toml_syntax.parse(read_bytes(path, _MAX_BYTES))
        tables = document.pop("tie", [])
        ties = [Tie(**table) for table in tables]
        if not document and all(map(_has_right_types, ties)):
            return ties
    except AudiofxError as error:
        raise InputError(f"{path}: {error}") from None
    except TypeError:
        pass
    raise InputError(
        f"{path} must hold only [[tie]] tables, with the texts output and preset, and perhaps "
        "socket, label and all_effects = true; mend or remove it."
    )


def _has_right_types(tie: Tie) -> bool:
    texts = tie.output, tie.preset, tie.socket, tie.label
    return all(isinstance(text, str) for text in texts) and isinstance(tie.all_effects, bool)


def tie_for(output: Endpoint, ties: Sequence[Tie]) -> Tie | None:
    return max((each for each in ties if each.fits(output)), key=lambda e: e.socket, default=None)


def lasting_name(preset: str | os.PathLike[str], all_effects: bool = False) -> str:
    """Validate a preset, and return a name or absolute path that finds it from any folder."""
    found = locate(preset)
    if not isinstance(found, StoredPreset) and found.exists() and not found.is_file():
        raise SettingError(f"{found} cannot be read again later; give a preset's name or file.")
    checked_steps(with_own_equalizer(load_preset(preset, all_effects=all_effects)))
    return found.name if isinstance(found, StoredPreset) else os.path.abspath(found)


def tie(output: Endpoint, preset: str | os.PathLike[str], all_effects: bool = False) -> Tie:
    """Assign a preset to an output, by name or file. A running desktop picks up the change."""
    name = lasting_name(preset, all_effects)
    made = Tie(output.name, name, output.socket, label_of(output), all_effects)
    others = [e for e in read_ties() if (e.output, e.socket) != (output.name, output.socket)]
    write_ties([*others, made])
    return made


def untie(unwanted: Tie) -> None:
    write_ties([each for each in read_ties() if each != unwanted])


def write_ties(ties: Sequence[Tie]) -> None:
    import tomli_w

    tables = ({key: value for key, value in asdict(each).items() if value} for each in ties)
    try:
        data = (_HEAD + "\n".join(f"[[tie]]\n{tomli_w.dumps(each)}" for each in tables)).encode()
    except UnicodeError:
        raise SettingError("That file's name is not valid text; rename it.") from None
    ties_path().parent.mkdir(parents=True, exist_ok=True)
    with replacing(ties_path(), force=True) as temporary:
        temporary.write_bytes(data)
