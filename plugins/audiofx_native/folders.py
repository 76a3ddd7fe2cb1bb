"""Where each system keeps plugins, and the files and bundles that are there."""

import os
import platform
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_LIBRARY_ENDINGS = (".so", ".dll", ".dylib")
_MAX_DEPTH = 6
_REPLACED_BY_VARIABLE = ("ladspa", "lv2")  # in the other formats it adds to the standard folders


def variable_of(format: str) -> str:
    return os.environ.get(f"{format.upper()}_PATH", "")


def folders(format: str) -> list[str]:
    """Return the folders to search, in order. The working folder is never among them unasked."""
    named = [each for each in variable_of(format).split(os.pathsep) if each]
    if not (named and format in _REPLACED_BY_VARIABLE):
        named += _standard_folders(format)
    expanded = (os.path.expandvars(os.path.expanduser(each)) for each in named)
    return list(dict.fromkeys(each for each in expanded if "%" not in each[:1]))


def _standard_folders(format: str) -> list[str]:
    name, system = format.upper(), platform.system()
    if system == "Windows":
        own = "%APPDATA%" if format in _REPLACED_BY_VARIABLE else r"%LOCALAPPDATA%\Programs\Common"
        return [rf"{own}\{name}", rf"%COMMONPROGRAMFILES%\{name}"]
    unix = [f"~/.{format}", f"/usr/local/lib/{format}", f"/usr/lib/{format}"]
    if system == "Darwin":
        return [f"~/Library/Audio/Plug-Ins/{name}", f"/Library/Audio/Plug-Ins/{name}", *unix]
    others = "local/lib64", "lib64", f"lib/{sysconfig.get_config_var('MULTIARCH') or ''}"
    return [*unix, *(os.path.normpath(f"/usr/{each}/{format}") for each in others)]


def plugin_paths(format: str) -> list[str]:
    """Return each file or bundle once, however many links lead to it."""
    endings = _LIBRARY_ENDINGS if format == "ladspa" else (f".{format}",)
    found: dict[str, str] = {}
    for folder in folders(format):
        for path in _within(os.path.abspath(folder), endings, _MAX_DEPTH):
            found.setdefault(os.path.realpath(path), path)
    return list(found.values())


def _within(folder: str, endings: tuple[str, ...], depth: int) -> Iterator[str]:
    with suppress(OSError):
        for name in sorted(os.listdir(folder)):
            path = os.path.join(folder, name)
            is_lv2 = ".lv2" in endings and os.path.isfile(os.path.join(path, "manifest.ttl"))
            if is_lv2 or name.lower().endswith(endings):
                yield path
            elif depth and os.path.isdir(path):
                yield from _within(path, endings, depth - 1)


def binary_of(path: str) -> str:
    """Return the library of a CLAP or VST3 plugin, which may be a bundle."""
    if not os.path.isdir(path):
        return path
    machine = platform.machine().lower().replace("amd64", "x86_64")
    places = dict(win32=f"{machine}-win/*.vst3", darwin="MacOS/*")
    found = Path(path, "Contents").glob(places.get(sys.platform, f"{machine}-linux/*.so"))
    return str(min(found, key=lambda each: each.stem != Path(path).stem, default=path))


def stamp_of(path: str) -> str:
    """Return a text that changes when the plugin is replaced."""
    binary = binary_of(path)
    try:
        files = sorted(Path(path).iterdir()) if os.path.isdir(binary) else [Path(binary)]
        facts = [each.stat() for each in files if each.exists()]
    except OSError:
        return ""
    return f"{sum(each.st_size for each in facts)} {sum(each.st_mtime_ns for each in facts)}"
