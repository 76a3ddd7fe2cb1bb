"""One progress bar on standard error, for one file or many."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from audiofx.common.text import printable
from audiofx.views.terminal import console

_DELAY_S = 0.3  # quicker work needs no bar, nor the time that importing rich takes
_REFRESH_S = 0.1

State = Callable[[], tuple[str, float | None]]


@contextmanager
def progress_bar(state: State) -> Iterator[None]:
    """On a terminal, show `state()`: a label, and the fraction that is done if it is known."""
    ended = threading.Event()
    thread = threading.Thread(target=_draw, args=(state, ended), daemon=True)
    if sys.stderr.isatty():
        thread.start()
    try:
        yield
    finally:
        ended.set()
        if thread.is_alive():
            thread.join()


def _draw(state: State, ended: threading.Event) -> None:
    if ended.wait(_DELAY_S):
        return
    from rich import progress
    from rich.table import Column

    label_column = Column(no_wrap=True, overflow="ellipsis", max_width=40)
    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False, table_column=label_column),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=None)
        while True:
            label, share = state()
            total = None if share is None else 1
            bar.update(
                task, description=printable(label), completed=share or 0, total=total, refresh=True
            )
            if ended.wait(_REFRESH_S):
                return
