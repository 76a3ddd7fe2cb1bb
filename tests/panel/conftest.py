from contextlib import ExitStack

import pytest
import soundfile
from playwright.sync_api import expect

import front_panel
from audiofx.panel import commands
from audiofx.panel.desk import Desk
from audiofx.presets.model import Preset
from support import need, noise, tone


@pytest.fixture
def song(tmp_path):
    path = tmp_path / "song.flac"
    soundfile.write(path, noise(48_000, 2, level=0.03), 48_000, "PCM_24")
    return path


@pytest.fixture
def sine(tmp_path):
    """1 kHz at an RMS of -30 dBFS, for longer than a test lasts."""
    path = tmp_path / "sine.wav"
    soundfile.write(path, tone(1000, 120, 16_000, 2**0.5 * 10**-1.5), 16_000, "FLOAT")
    return path


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=1000 * front_panel.PATIENCE_S)
    with front_panel.chromium(need("chromium")) as started:
        yield started


@pytest.fixture
def tab(browser):
    """Opens an address in a new tab. A script's error or a request elsewhere fails the test."""
    with ExitStack() as stack:

        def visit(address, **options):
            size = dict(viewport=dict(width=1366, height=768))
            context = stack.enter_context(browser.new_context(**size | options))
            requests = []
            context.on("request", lambda request: requests.append(request.url))
            page = front_panel.visit(context, address)

            @stack.callback
            def check():
                assert not page.faults
                assert all(url.startswith(address) for url in requests)

            return page

        yield visit


@pytest.fixture
def panel(tab):
    """Runs `audiofx panel ARGUMENT...`, and returns its page."""
    with ExitStack() as stack:

        def start(*arguments, **options):
            return tab(stack.enter_context(front_panel.Server(*arguments)).address, **options)

        yield start


@pytest.fixture
def desk():
    """Makes the panel's state with no server. Its `do(type, **fields)` gives a command."""
    with ExitStack() as stack:

        def make(*files, preset=None):
            made = Desk(files, preset or Preset.from_gains())
            stack.callback(made.close)
            made.do = lambda type, **fields: commands.run(made, dict(type=type, **fields))
            return made

        yield make
