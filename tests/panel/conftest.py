import os
from contextlib import ExitStack

import pytest
import soundfile
from playwright.sync_api import expect

import front_panel
from audiofx.panel.server import commands
from audiofx.panel.session import PanelSession
from audiofx.presets.model import Preset
from manual_plugins import files_of, installing
from support import need, noise, tone

AFRESH = """async () => {
  const { send, state } = await import("./link.js");
  for (const { id } of state.chain.slots) await send("remove", { slot: id });
  await send("add", { effect: "eq" });
  await send("loop", { on: false });
  await send("analyzer", { bands: "third" });
}"""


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


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """One panel for all tests of the page, with the manual's plugin."""
    folder = tmp_path_factory.mktemp("server")
    with pytest.MonkeyPatch.context() as patch, installing(files_of("plugins.md"), folder, patch):
        env = os.environ | dict(AUDIOFX_CONFIG_DIR=str(folder / "config"))
    with front_panel.Server(env=env) as started:
        started.config = folder / "config"
        yield started


@pytest.fixture
def panel(server, tab, monkeypatch):
    """Returns a page with a file open and flat faders. This process shares its presets."""
    monkeypatch.setenv("AUDIOFX_CONFIG_DIR", str(server.config))

    def start(file, **options):
        page = tab(server.address, **options)
        page.request.post(f"{server.address}upload?name={file.name}", data=file.read_bytes())
        page.evaluate(AFRESH)
        return page

    return start


@pytest.fixture
def panel_session():
    """Makes the panel's state with no server. Its `do(type, **fields)` gives a command."""
    with ExitStack() as stack:

        def make(*files, preset=None):
            made = PanelSession(files, preset or Preset.from_gains())
            stack.callback(made.close)
            made.do = lambda type, **fields: commands.run(made, dict(type=type, **fields))
            return made

        yield make
