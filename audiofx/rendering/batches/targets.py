"""Works out each input's output path in a batch, and refuses collisions before any is written."""

import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import PurePath

from audiofx.common.errors import SettingError, unknown
from audiofx.common.naming import named
from audiofx.common.notices import notice
from audiofx.files.formats import BY_EXTENSION, container_for, extension_of
from audiofx.files.options import OutputOptions
from audiofx.presets.store import same_name
from audiofx.rendering.batches.inputs import (
    AUDIO_EXTENSIONS,
    FoundInputs,
    base_of,
    find_inputs,
    is_pattern,
)

EARLIER = "made by an earlier run"
_FALLBACK_EXTENSION = "flac"
_DEVICE = re.compile(r"(con|prn|aux|nul|com[1-9¹²³]|lpt[1-9¹²³]|conin\$|conout\$) *(\..*)?", re.I)
_FORBIDDEN = re.compile(r'[<>:"\\|?*\x00-\x1f]')


def plan(
    inputs: Sequence[str], output: str, extension: str | None, options: OutputOptions
) -> tuple[FoundInputs, dict[str, str], bool]:
    """Return what was found, each input's output, and whether `output` is a folder."""
    if extension is not None:
        if extension not in BY_EXTENSION:
            raise SettingError(unknown("output format", extension, BY_EXTENSION))
        container_for(f"name.{extension}", options.subtype)
    if not output:
        raise SettingError("The output's name is empty; name a file or a folder.")
    is_folder = os.path.isdir(output) or output.endswith(("/", os.sep))
    is_file = not is_folder and (
        os.path.exists(output) or output == "-" or extension_of(output) in BY_EXTENSION
    )
    several = len(inputs) != 1 or os.path.isdir(inputs[0]) or is_pattern(inputs[0])
    if is_folder or (not is_file and (several or extension)):
        found = find_inputs(inputs, output)
        return found, _mirror(found, output, extension, options.force), True
    found = find_inputs(inputs)
    if (count := len(found.inputs)) > 1:
        raise SettingError(
            f"There are {count} inputs, so the output must be a folder, not {output}."
        )
    if extension and container_for(output) != BY_EXTENSION[extension]:
        raise SettingError(
            f"{output} is {container_for(output).title}, not {extension}; {named('to')} is for an "
            "output folder."
        )
    return found, {found.inputs[0].path: output}, False


def _mirror(found: FoundInputs, folder: str, extension: str | None, force: bool) -> dict[str, str]:
    """Return each input's output path. Refuse one that would replace another output or input."""
    identity = _identity_in(folder)
    places = {each.path: renamed(each.relative, extension) for each in found.inputs}
    targets = {source: os.path.join(folder, place) for source, place in places.items()}
    keys = {source: (identity(source), identity(target)) for source, target in targets.items()}
    made_from = {made: source for source, (own, made) in keys.items() if own != made}
    taken: dict[str, str] = {}
    earlier, twice = set(), set()
    for source, (own, made) in keys.items():
        if own in made_from and force:
            raise SettingError(
                f"The output of {made_from[own]} would replace the input {source}; choose "
                "another output folder."
            )
        if own in made_from and own == made:
            earlier.add(source)
        elif (first := taken.setdefault(made, source)) != source:
            if os.path.realpath(first) != os.path.realpath(source):
                raise SettingError(
                    f"{first} and {source} would both be written to {targets[source]}; rename "
                    "one, or run them apart."
                )
            twice.add(source)
    found.pass_over(EARLIER, lambda each: each.path in earlier)
    found.pass_over("linked to what was already taken", lambda each: each.path in twice)
    targets = {each.path: targets[each.path] for each in found.inputs}
    _check_portable(places[source] for source in targets if not os.path.exists(targets[source]))
    return targets


def renamed(relative: str, extension: str | None) -> str:
    stem, old = os.path.splitext(relative)[0], extension_of(relative)
    if extension is None and old in BY_EXTENSION:
        return relative
    return f"{stem if old in AUDIO_EXTENSIONS else relative}.{extension or _FALLBACK_EXTENSION}"


def _check_portable(places: Iterable[str]) -> None:
    """Check names for Windows, where `a:b.wav` is a hidden stream of `a` and `nul.wav` a device."""
    faults: list[str] = []
    seen: dict[str, str] = {}
    for place in places:
        if why := next(filter(None, map(_forbidden, PurePath(place).parts)), None):
            if sys.platform == "win32":
                raise SettingError(f"Windows does not allow the output {place}: {why}; rename it.")
            faults.append(f"{place}: {why}")
        elif (other := seen.setdefault(same_name(place), place)) != place:
            faults.append(f"{place}: it differs from {other} only in case")
    if faults:
        more = f" The same goes for {len(faults) - 1} more." if len(faults) > 1 else ""
        notice(f"A Windows disk or a memory card could not take {faults[0]}.{more}")


def _forbidden(name: str) -> str | None:
    if mark := _FORBIDDEN.search(name):
        return f"a name may not hold {mark[0]!r}"
    if device := _DEVICE.fullmatch(name):
        return f"{device[1].upper()} is the name of a device"
    return (
        "a name may not end in a dot or a space" if name.strip(".") and name[-1] in ". " else None
    )


def _identity_in(folder: str) -> Callable[[str], str]:
    """Return a function that normalizes paths, ignoring case and Unicode form if the disk does."""
    existing = folder if os.path.isdir(folder) else base_of(os.path.abspath(folder))

    def tells_case(name: str) -> bool:
        other = os.path.join(existing, name.swapcase())
        return not os.path.lexists(other) or name.swapcase() in os.listdir(existing)

    with suppress(OSError):
        name = next((n for n in os.listdir(existing) if n.isascii() and n != n.swapcase()), None)
        if name is None:
            with tempfile.NamedTemporaryFile(dir=existing, prefix=".audiofx-") as trial:
                exact = tells_case(os.path.basename(trial.name))
        if tells_case(name) if name else exact:
            return os.path.realpath
    return lambda path: same_name(os.path.realpath(path))
