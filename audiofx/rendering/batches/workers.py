"""Runs one function on many files, on this machine's cores or on a Dask cluster."""

import os
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, Generic, NamedTuple, TypeVar

from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.naming import Spelling, current_spelling, named, spelled
from audiofx.common.notices import collect_notices, notice, status
from audiofx.common.wording import first_few
from audiofx.files.blocks import FILES_AT_ONCE, usable_cores
from audiofx.files.formats import is_stream
from audiofx.files.options import WorkerOptions
from audiofx.files.progress import Progress, watching
from audiofx.files.reader import name_of
from audiofx.rendering.batches.inputs import find_inputs

State = Callable[[], tuple[str, float | None]]

_Result = TypeVar("_Result")
_NAMED_FAILURES = 10
_QUEUED = 1024  # enough to feed a cluster, and no burden for a million files
_WAKE_S = 0.2  # Windows delivers Ctrl-C only between waits


class Done(NamedTuple):
    """One file's result or error, with its notices, since a worker may be on another machine."""

    name: str
    result: Any = None
    notices: tuple[str, ...] = ()
    error: str | None = None


@dataclass(frozen=True)
class Outcome(Generic[_Result]):
    """A batch's outcome: the results and the errors by file, in the order of the inputs."""

    results: dict[str, _Result]
    failed: dict[str, str]
    objection: str = ""  # an error about the run as a whole

    def check(self) -> None:
        """Raise if any file failed. The causes have already been reported."""
        if self.failed:
            raise AudiofxError(
                f"{len(self.failed)} of {len(self.failed) + len(self.results)} files failed: "
                f"{first_few(self.failed, _NAMED_FAILURES)}. {self.objection}".rstrip()
            )
        if self.objection:
            raise AudiofxError(self.objection)


class Workers:
    """Runs a task for each file, on local threads or on a Dask cluster.

    Threads suffice: kernels and codecs release the GIL, and threads start at once. `showing`
    displays a label and the fraction that is done; `complain` reports a file that failed.
    """

    def __init__(
        self,
        jobs: int | None = None,
        scheduler: str | None = None,
        showing: Callable[[State], AbstractContextManager[Any]] = nullcontext,
        complain: Callable[[str], None] = notice,
    ) -> None:
        self._jobs = WorkerOptions(jobs).jobs
        self.scheduler, self._showing, self._complain = scheduler, showing, complain
        self._running: dict[str, Progress] = {}

    def here(self) -> "Workers":
        """Return workers like these that run on this machine."""
        return Workers(None, None, self._showing, self._complain) if self.scheduler else self

    def path(self, path: str) -> str:
        """Return a path for the workers: absolute on a cluster, whose working folders differ."""
        return os.path.abspath(path) if self.scheduler else path

    def run_one(self, path: str, task: Callable[[], _Result]) -> _Result:
        """Run a task on this thread. What it raises is not caught."""
        progress = Progress(name_of(path))
        label = os.path.basename(progress.name)
        with watching(progress), self._showing(lambda: (label, progress.fraction)):
            return task()

    def run(
        self,
        tasks: Mapping[str, Callable[[], _Result]],
        verb: str = "Done",
        then: Callable[[Done], Iterable[Done]] = lambda done: [done],
    ) -> Outcome[_Result]:
        """Run a task for each file. One that fails does not stop the others.

        `then` is given each `Done` on this thread, and returns those that are now final.
        """
        ends: dict[str, Done] = {}
        said: set[str] = set()
        count = 0

        def state() -> tuple[str, float]:
            begun = sum(each.fraction or 0 for each in list(self._running.values()))
            return f"{verb} {count} of {len(tasks)} files", (count + begun) / (len(tasks) or 1)

        with self._showing(state), closing(self._ends(tasks)) as coming:
            for each in coming:
                count += 1
                for done in then(each):
                    ends[done.name] = done
                    for message in [each for each in done.notices if each not in said]:
                        notice(message)
                    said.update(done.notices)
                    if done.error is not None:
                        is_named = os.path.basename(done.name) in done.error
                        self._complain(done.error if is_named else f"{done.name}: {done.error}")
        return Outcome(
            {name: ends[name].result for name in tasks if ends[name].error is None},
            {name: error for name in tasks if (error := ends[name].error) is not None},
        )

    def _ends(self, tasks: Mapping[str, Callable[[], Any]]) -> Generator[Done, None, None]:
        """Yield each task's `Done` as it finishes. Closing stops the tasks under way."""
        stop = threading.Event()
        waiting = iter(tasks.items())
        pending: dict[Future[Done], str] = {}
        cores = self._jobs or usable_cores()
        queued = (self._jobs or _QUEUED) if self.scheduler else 2 * cores
        with self._executor(min(cores, len(tasks) or 1)) as executor:
            try:
                while True:
                    for name, task in islice(waiting, queued - len(pending)):
                        pending[self._submit(executor, name, task, stop)] = name
                    if not pending:
                        return
                    for future in wait(pending, _WAKE_S, FIRST_COMPLETED).done:
                        yield _outcome(pending.pop(future), future)
            finally:
                stop.set()
                for future in pending:
                    future.cancel()

    def _executor(self, cores: int) -> AbstractContextManager[Executor]:
        if self.scheduler:
            return _cluster(self.scheduler)
        return ThreadPoolExecutor(cores, initializer=partial(FILES_AT_ONCE.set, cores))

    def _submit(
        self, executor: Executor, name: str, task: Callable[[], Any], stop: threading.Event
    ) -> Future[Done]:
        if self.scheduler:
            return executor.submit(_attempt, name, task, current_spelling())
        return executor.submit(self._watched, Progress(name, stop=stop), task, current_spelling())

    def _watched(self, progress: Progress, task: Callable[[], Any], spelling: Spelling) -> Done:
        self._running[progress.name] = progress
        try:
            with watching(progress):
                return _attempt(progress.name, task, spelling)
        finally:
            del self._running[progress.name]


def refuse_streams(paths: Iterable[str]) -> None:
    for path in filter(is_stream, paths):
        raise SettingError(f"{name_of(path)} is a pipe, which cannot be in a batch; run it alone.")


def for_each(
    arguments: Sequence[str], workers: Workers, function: Callable[[str], _Result]
) -> Outcome[_Result]:
    """Call a picklable `function(path)` on every input. Use the results, then call `check()`."""
    found = find_inputs(arguments)
    paths = [each.path for each in found.inputs]
    if found.passed:
        status(found.account())
    if len(paths) == 1 and not workers.scheduler:
        return Outcome({paths[0]: workers.run_one(paths[0], partial(function, paths[0]))}, {})
    refuse_streams(paths)
    return workers.run({path: partial(function, workers.path(path)) for path in paths})


def _attempt(name: str, task: Callable[[], Any], spelling: Spelling) -> Done:
    with collect_notices() as notices, spelled(spelling):
        try:
            return Done(name, task(), tuple(notices))
        except AudiofxError as error:
            return Done(name, error=str(error))


def _outcome(name: str, future: Future[Done]) -> Done:
    try:
        return future.result()
    except Exception as error:  # a dead worker, or a bug, must not stop the other files
        return Done(name, error=f"{name} failed with {type(error).__name__}: {error}")


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise AudiofxError(
            f'{named("scheduler")} needs Dask; run pip install ".[cluster]" in the audiofx folder.'
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise AudiofxError(
            f"No Dask scheduler answers at {address}; start one with `dask scheduler`, and give "
            "the address that it prints."
        ) from None
    with client:
        if not client.nthreads():
            status(f"The cluster at {address} has no workers yet; waiting for one.")
        yield client.get_executor(pure=False)
