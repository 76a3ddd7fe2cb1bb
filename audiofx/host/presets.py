"""Loads, lists, saves and removes presets: the user's own, those of plugins, and other files."""

import os
from dataclasses import dataclass, replace
from pathlib import Path, PurePath

import numpy as np

from audiofx.common.arguments import explaining
from audiofx.common.errors import AudiofxError, InputError, SettingError, unknown
from audiofx.common.naming import named
from audiofx.common.notices import collect_notices, notice
from audiofx.common.output import check_output, make_folder, replacing
from audiofx.host.foreign_presets import read_foreign
from audiofx.host.preset_effects import plugins_of, presets_within, resolve_effects
from audiofx.host.registry import installed
from audiofx.presets import store, toml
from audiofx.presets.assets import copying_assets, deleting_unused_assets
from audiofx.presets.conversion import simplest
from audiofx.presets.file import PresetFile, content_of
from audiofx.presets.model import Preset

MAX_BOOST_DB = 120.0
_MAX_LISTED = 100


@dataclass(frozen=True)
class StoredPreset:
    """A preset that has a name. `own` marks the user's, which hide others of the same name."""

    name: str
    path: Path
    own: bool

    def load(self, all_effects: bool = False) -> Preset:
        return replace(load_preset(self.path, all_effects=all_effects), name=self.name)


def stored_presets() -> list[StoredPreset]:
    """Return every named preset: those of plugins, then the user's."""
    found: dict[str, StoredPreset] = {}
    for folder in installed().preset_folders:
        for name, path in store.names_in(folder).items():
            found.setdefault(store.same_name(name), StoredPreset(name, path, own=False))
    for name, path in store.names_in(store.user_folder()).items():
        found[store.same_name(name)] = StoredPreset(name, path, own=True)
    return sorted(found.values(), key=lambda each: each.own)


def list_presets(kind: str | None = None) -> list[tuple[StoredPreset, Preset]]:
    """Load every named preset, or those of one kind. A broken one gets a notice."""
    loaded = []
    for each in stored_presets():
        try:
            loaded.append((each, each.load()))
        except AudiofxError as error:
            notice(f"The preset {each.name!r} is left out. {error}")
    return [(each, preset) for each, preset in loaded if kind in (None, preset.kind)]


def find_stored(name: str) -> StoredPreset:
    """Return the preset of this name. The name is never taken for a path."""
    if found := _stored(name):
        return found
    raise SettingError(unknown("preset", name, [each.name for each in stored_presets()]))


def _stored(name: str) -> StoredPreset | None:
    wanted = store.same_name(name)
    return next((each for each in stored_presets() if store.same_name(each.name) == wanted), None)


def exists(name_or_path: str) -> bool:
    """Say whether there is a file of this path, or a preset of this name."""
    return os.path.exists(name_or_path) or _stored(name_or_path) is not None


def locate(name_or_path: str | os.PathLike[str]) -> StoredPreset | Path:
    """Return the file of this path if there is one, else the preset of this name."""
    if not isinstance(name_or_path, str | os.PathLike) or not name_or_path:
        raise SettingError(f"{name_or_path!r:.30} is no preset; give a name or a file.")
    path = Path(name_or_path)
    if not isinstance(name_or_path, str) or (os.path.exists(path) and not os.path.isdir(path)):
        return path
    like_path = len(path.parts) > 1 or path.suffix[1:2].isalpha() or os.path.isdir(path)
    return (_stored(name_or_path) or path) if like_path else find_stored(name_or_path)


@explaining
def load_preset(
    name_or_path: str | os.PathLike[str],
    *,
    pick: str | int | None = None,
    skip_unsupported: bool = False,
    shelves: str = "auto",
    all_effects: bool = False,
) -> Preset:
    """Return a built-in or saved preset by name, or open a file of any known format.

    pick: the name, or the number from 1, of one preset in a file that has several.
    skip_unsupported: leave out, with a notice, what would otherwise be refused.
    shelves: what the frequency of an LS or HS line means: "corner", "centre" or "auto".
    all_effects: take every effect of an EasyEffects preset, not only its equalizer and convolver.
    """
    presets, source = open_presets(name_or_path, skip_unsupported, shelves, pick, all_effects)
    return pick_preset(presets, pick, source)


def open_presets(
    name_or_path: str | os.PathLike[str],
    skip_unsupported: bool,
    shelves: str,
    pick: str | int | None,
    all_effects: bool,
) -> tuple[list[Preset], str]:
    """Return all the presets in the file that a name or path refers to, and that file's name."""
    source = locate(name_or_path)
    path = source.path if isinstance(source, StoredPreset) else source
    presets = read_presets(open_file(path, skip_unsupported, shelves, pick, all_effects))
    if isinstance(source, StoredPreset) and len(presets) == 1:
        presets = [replace(presets[0], name=source.name)]
    return presets, str(path)


def open_file(
    path: Path,
    skip_unsupported: bool = False,
    shelves: str = "auto",
    pick: str | int | None = None,
    all_effects: bool = False,
) -> PresetFile:
    """Read a file's bytes, within the limit."""
    return PresetFile(
        str(path), content_of(path), path, skip_unsupported, shelves, pick, all_effects
    )


def read_presets(file: PresetFile) -> list[Preset]:
    """Return all the presets of a file. Its content decides the format."""
    if not (file.text.strip() or file.is_audio):
        raise InputError(f"{file.name} is empty; give a preset file.")
    with file.at():
        if toml.recognizes(file):
            presets = [toml.read(file)]
        else:
            presets = read_foreign(file, installed().preset_formats.values())
        if not presets:
            raise InputError("This holds no preset; give another file.")
        presets = [resolve_effects(file, preset, _open_named) for preset in presets]
        for preset in presets:
            for each in (preset, *presets_within(preset)):
                check_boost(each)
    return [replace(each, name=each.name or PurePath(file.name).stem) for each in presets]


def _open_named(file: PresetFile, name: str) -> Preset:
    """Open a preset that another one names: a file beside that one, or else a stored preset."""
    file.count("includes")
    stored = None if (path := file.find(name)) else _stored(name)
    if not (path or stored) and ({*name} & {*"/\\."}):
        raise InputError(f"{file.missing(name)}; correct preset.")
    inner = replace(file._within(path or (stored or find_stored(name)).path), pick=None)
    return pick_preset(read_presets(inner), None, inner.name)


def check_boost(preset: Preset) -> None:
    """Refuse a preset whose gains, each within its range, add up to more than `MAX_BOOST_DB`."""
    if preset.vocoder:
        return
    preset = replace(preset, effects=())
    with collect_notices():
        for tone in set(preset.tones(preset.channels)):
            freq_hz = np.r_[np.geomspace(1, 23_900, 100), np.minimum(tone.landmarks_hz, 23_900)]
            boost_db = tone.response_db(freq_hz, 48_000, preset.mode).max()
            if boost_db > MAX_BOOST_DB:
                raise InputError(
                    f"The gains add up to {boost_db:.0f} dB; the limit is {MAX_BOOST_DB:g} dB."
                )


def pick_preset(presets: list[Preset], pick: str | int | None, source: str) -> Preset:
    """Return the only preset, or the one of this name or number; otherwise list them."""
    if pick is None and len(presets) == 1:
        return presets[0]
    by_number = {str(number): each for number, each in enumerate(presets, 1)}
    matching = [
        each for each in presets if store.same_name(each.name) == store.same_name(str(pick))
    ]
    if isinstance(pick, str) and len(matching) == 1:
        return matching[0]
    if str(pick) in by_number:
        return by_number[str(pick)]
    if pick is not None and not matching:
        raise SettingError(
            f"{source}: {unknown('preset', pick, [p.name for p in presets[:_MAX_LISTED]])}"
        )
    listed = ", ".join(f"{n} {each.name!r}" for n, each in list(by_number.items())[:_MAX_LISTED])
    more = " and more" if len(presets) > _MAX_LISTED else ""
    raise SettingError(
        f"{source} holds {len(presets)} presets: {listed}{more}. Choose one with {named('pick')} "
        "and its name or number."
    )


def save_preset(preset: Preset, name: str, force: bool = False) -> Path:
    """Keep a preset in the user's store, and return its file. `force` replaces or hides another."""
    path = store_target(name, force)
    write_preset(preset, path, force)
    return path


def preset_target(name_or_toml_path: str, force: bool) -> Path:
    """Return the path that a preset would be saved to, refusing now one that cannot be used."""
    is_path = name_or_toml_path.lower().endswith(".toml")
    path = Path(name_or_toml_path) if is_path else store_target(name_or_toml_path, force)
    check_output(path, force)
    return path


def store_target(name: str, force: bool) -> Path:
    """Return the file for a preset of this name, refusing a name that is taken."""
    path = store.user_path(name)
    if taken := _stored(name):
        # The built-in chains are there to be adapted, so the user's own may take their names.
        if not force and (taken.own or not taken.load().effects):
            verb = "replace" if taken.own else "hide"
            raise AudiofxError(
                f"There is already a preset {taken.name!r}; choose another name, or add "
                f"{named('force', True)} to {verb} it."
            )
        path = taken.path if taken.own else path
    make_folder(path.parent, "Set AUDIOFX_CONFIG_DIR.")
    return path


def preset_text(preset: Preset) -> str:
    """Return a preset as TOML, leaving the paths of its assets unchanged."""
    return toml.write(simplest(preset), plugins_of(preset))


def write_preset(preset: Preset, path: str | os.PathLike[str], force: bool = False) -> None:
    """Write a preset to a TOML file, and copy its assets beside it."""
    check_output(path, force)
    working = PresetFile(str(path), b"", Path("-"))  # names count from the working folder
    preset = resolve_effects(working, preset, lambda _, name: load_preset(name))
    with (
        deleting_unused_assets(Path(path)),
        copying_assets(preset, Path(path)) as placed,
        replacing(path, force) as temporary,
    ):
        temporary.write_bytes(preset_text(placed).encode())


def remove_preset(name: str) -> Path:
    """Delete one of the user's presets, and the copies of assets that no other preset uses."""
    path = _own(name).path
    with deleting_unused_assets(path):
        path.unlink()
    return path


def rename_preset(name: str, new_name: str, force: bool = False) -> Path:
    """Give one of the user's presets another name. Its text and its files stay as they are."""
    old = _own(name)
    respelled = store.same_name(new_name) == store.same_name(old.name)
    path = store.user_path(new_name) if respelled else store_target(new_name, force)
    with deleting_unused_assets(path):
        os.replace(old.path, path)
    return path


def _own(name: str) -> StoredPreset:
    if not (found := find_stored(name)).own:
        raise SettingError(f"The preset {found.name!r} is built in; only your own can be changed.")
    return found
