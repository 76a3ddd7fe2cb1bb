"""Protects the original when a single file is processed in place, with a batch's journal."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from audiofx.common.errors import AudiofxError
from audiofx.rendering.in_place.journal import Journal
from audiofx.rendering.in_place.settings import RunSettings


@contextmanager
def guarding(source: str, target: str, settings: RunSettings) -> Iterator[bool]:
    """Guard the render in the `with` block. Yield whether its output waits under `held_name`."""
    if target != "-" and os.path.isfile(target):
        settings.check_not_read(target)
    if not (settings.options.force and is_in_place(source, target)):
        yield False
        return
    journal = Journal(os.path.dirname(os.path.realpath(target)), [target], settings)
    _refuse_replaced(journal)
    with journal.kept():
        _refuse_replaced(journal)  # another run may have ended meanwhile
        yield True
        journal.note_ready(target)
        journal.replace(target)
        journal.end(failed=())


def _refuse_replaced(journal: Journal) -> None:
    for name in journal.replaced:
        raise AudiofxError(
            f"{name} is left as it is, since an unfinished run has replaced it already; finish "
            f"that run, or delete {journal.where()} to start anew."
        )


def is_in_place(source: str, target: str) -> bool:
    with suppress(OSError, ValueError):
        read = os.stat(0 if source == "-" else source)
        return target != "-" and os.path.isfile(target) and os.path.samestat(read, os.stat(target))
    return False
