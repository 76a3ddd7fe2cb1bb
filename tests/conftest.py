import os
import signal
from collections import defaultdict

import pytest
from hypothesis import settings

from audiofx.cli.app import run
from isolation import isolate
from sampling import sample
from support import Result, need_samples

isolate()
# In a shell's background or under nohup we ignore these, and so would the programs that we stop.
signal.signal(signal.SIGINT, signal.default_int_handler)
if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)  # unlike ignoring, a handler is not inherited
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark as `further` the cases of a `sampled` test that `make test` leaves to `.ci/run`."""
    cases = defaultdict(list)
    for item in items:
        if item.get_closest_marker("sampled") and not item.get_closest_marker("exhaustive"):
            cases[item.function].append(item)
    for group in cases.values():
        kept = sample(group, group[0].get_closest_marker("sampled").args)
        for item in set(group) - set(kept):
            item.add_marker("further")


@pytest.fixture(autouse=True)
def config_folder(tmp_path_factory, monkeypatch):
    """Keeps every test away from the presets of whoever runs it."""
    folder = tmp_path_factory.mktemp("config")
    monkeypatch.setenv("AUDIOFX_CONFIG_DIR", str(folder))
    monkeypatch.setenv("AUDIOFX_CACHE_DIR", str(folder.parent / "cache"))
    return folder


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs `audiofx ARGUMENT...` in this process, in `tmp_path`."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        capfd.readouterr()
        status = run([os.fspath(a) if isinstance(a, os.PathLike) else str(a) for a in arguments])
        out, err = capfd.readouterr()
        # Whichever test happens to compile first would see this line.
        err = "".join(line for line in err.splitlines(True) if not line.startswith("Compiling"))
        return Result(status, out, err)

    return invoke


@pytest.fixture(scope="session")
def samples():
    """The folder of other people's recordings and presets."""
    return need_samples()


@pytest.fixture(params=["leapfrog", "cascade", "mfb"])
def topology(request):
    return request.param
