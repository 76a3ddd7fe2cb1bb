"""The installed plugins by identifier. An identifier is only ever compared, never opened."""

import difflib
import hashlib
import json
import time
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from functools import cache
from pathlib import Path

import msgspec

from audiofx.plugin import AudiofxError, SettingError, cache_folder, first_few, notice, replacing
from audiofx_native import folders, lilv
from audiofx_native.description import Description, Entry, identifier_of
from audiofx_native.scanning import Message, answers

_PROBLEM_KEPT_S = 3600  # its cause may lie elsewhere: a missing library, or a busy machine


def listing(format: str) -> dict[str, str]:
    """Return the title of each effect. A notice names each file that could not be scanned."""
    paths = folders.plugin_paths(format)
    if format == "lv2" and paths and not lilv.is_installed():
        notice(lilv.MISSING)
        return {}
    found: dict[str, str] = {}
    for path, answer in zip(paths, _cached(_jobs(format, paths)), strict=True):
        if "problem" in answer:
            notice(f"{path} is left out, because {answer['problem']}.")
        for entry in _entries(answer):
            if entry.is_effect:
                is_taken = entry.identifier in found
                found[_qualified(entry, path) if is_taken else entry.identifier] = entry.title
    return dict(sorted(found.items(), key=lambda item: item[0].casefold()))


def describe(format: str, identifier: str) -> Description:
    """Return an installed effect that has survived a trial run, or refuse it."""
    path, entry = _locate(format, identifier)
    name = f"{format}:{identifier}"
    if not entry.is_effect:
        raise SettingError(f"{name} is an instrument or lacks audio ports; only effects can run.")
    (answer,) = _cached([_description_job(format, path, entry)])
    if "problem" in answer:
        raise SettingError(f"{name} ({path}) cannot be used, because {answer['problem']}.")
    return msgspec.convert(answer["result"], Description)


def _locate(format: str, identifier: str) -> tuple[str, Entry]:
    if format == "lv2" and not lilv.is_installed():
        raise SettingError(f"lv2:{identifier:.200} cannot be used. {lilv.MISSING}")
    paths, others, broken = folders.plugin_paths(format), [], []
    if format == "lv2":  # reading every bundle takes seconds
        paths.sort(key=lambda path: not _is_mentioned(identifier, path))
    with closing(_cached(_jobs(format, paths))) as scanned:
        for path, answer in zip(paths, scanned, strict=True):
            if "problem" in answer:
                broken.append(f"{path}, because {answer['problem']}")
            for entry in _entries(answer):
                if identifier in (entry.identifier, _qualified(entry, path)):
                    return path, entry
                others.append(entry.identifier)
    raise SettingError(_missing(format, identifier[:200], others, broken))


def _missing(format: str, identifier: str, others: list[str], broken: list[str]) -> str:
    by_case = {each.casefold(): each for each in others}
    nearest = difflib.get_close_matches(identifier.casefold(), by_case, n=1, cutoff=0.85)
    remedy = "install it, or see `audiofx effects --native`."
    if nearest:
        remedy = f"did you mean {format}:{by_case[nearest[0]]}?"
    left_out = f" The scan left out {first_few(broken, 3)}." if broken else ""
    return f"The plugin {format}:{identifier} is not installed; {remedy}{left_out}"


def _is_mentioned(uri: str, bundle: str) -> bool:
    ending = uri.replace("#", "/").replace(":", "/").rpartition("/")[2]
    with suppress(OSError):
        return ending in Path(bundle, "manifest.ttl").read_text("utf-8", "replace")
    return False


def _qualified(entry: Entry, path: str) -> str:
    """Two files may use one identifier. The later is then named with its file."""
    return f"{entry.identifier}@{identifier_of(Path(path).stem)}"


def _entries(answer: Message) -> list[Entry]:
    return msgspec.convert(answer.get("result", []), list[Entry])


def _jobs(format: str, paths: Sequence[str]) -> list[Message]:
    return [dict(format=format, path=path) for path in paths]


def _description_job(format: str, path: str, entry: Entry) -> Message:
    return dict(format=format, path=path, entry=msgspec.to_builtins(entry))


def _cached(jobs: Sequence[Message]) -> Generator[Message, None, None]:
    """Yield the answer to each job. Those that are not in the cache come from the scanner."""
    folder = cache_folder() / "native"
    files = [folder / f"{_digest(json.dumps(job).encode())}.json" for job in jobs]
    stamps = [f"{_version()} {folders.stamp_of(job['path'])}" for job in jobs]
    known = list(map(_read, files, stamps))
    missing = [job for job, answer in zip(jobs, known, strict=True) if answer is None]
    with closing(answers(missing)) as fresh:
        for file, stamp, answer in zip(files, stamps, known, strict=True):
            if answer is None:
                answer = next(fresh)
                _write(file, answer | dict(stamp=stamp, time=time.time()))
            yield answer


def _read(file: Path, stamp: str) -> Message | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        answer: Message = json.loads(file.read_bytes())
        is_current = "result" in answer or abs(time.time() - answer["time"]) < _PROBLEM_KEPT_S
        if answer["stamp"] == stamp and is_current:
            return answer
    return None


def _write(file: Path, answer: Message) -> None:
    with suppress(OSError, AudiofxError):  # without a cache it is only slower
        file.parent.mkdir(parents=True, exist_ok=True)
        with replacing(file, force=True) as temporary:
            temporary.write_text(json.dumps(answer))


@cache
def _version() -> str:
    """Another version of this package may describe a plugin differently."""
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return _digest(b"".join(each.read_bytes() for each in sources))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]
