"""Who gets in, and what they can reach. Every request goes to this test's own server."""

import http.client
import json
import os
import socket
import subprocess
from urllib.parse import urlencode, urlsplit

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from audiofx.panel.library import KEPT_UPLOADS, UPLOAD_LIMIT_BYTES
from card import until
from front_panel import COMMAND, ENDINGS, PATIENCE_S, Server, can_interrupt
from support import need

ROUTES = [("GET", ""), ("GET", "main.js"), ("GET", "download/x"), ("POST", "upload?name=x")]


class Client:
    def __init__(self, address):
        parts = urlsplit(address)
        self.host, self.port, self.root = parts.netloc, parts.port, parts.path

    def ask(self, path, method="GET", body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)
        connection.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items()})
        response = connection.getresponse()
        response.body = response.read()
        connection.close()
        return response

    def upload(self, name, content):
        return self.ask(f"{self.root}upload?{urlencode(dict(name=name))}", "POST", content)

    def socket(self, path, host=None, origin=None):
        """`host` only goes into the header: the connection is made beforehand."""
        made = socket.create_connection(("127.0.0.1", self.port))
        address = f"ws://{host or self.host}{path}"
        return connect(address, sock=made, origin=origin, open_timeout=PATIENCE_S)

    def command(self, **command):
        with self.socket(f"{self.root}control") as control:
            control.send(json.dumps(dict(id=1, command=command)))
            while "replies" not in (message := json.loads(control.recv(PATIENCE_S))):
                pass
            return message["replies"][0]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    config = dict(AUDIOFX_CONFIG_DIR=str(tmp_path_factory.mktemp("config")))
    with Server(env=os.environ | config) as server:
        yield Client(server.address)


@pytest.mark.parametrize(("method", "route"), ROUTES)
@pytest.mark.sampled(1)
def test_every_route_needs_the_token_and_the_right_host_and_origin(client, method, route):
    path, wrong = client.root + route, client.root[:-2] + "~/" + route
    assert client.ask(path, method).status != 403
    assert client.ask(path, method, Origin=f"http://{client.host}").status != 403
    assert client.ask(path, method, Host=f"localhost:{client.port}").status != 403
    assert client.ask(f"/{route}", method).status == 403
    assert client.ask(wrong, method).status == 403
    assert client.ask(f"/%C3%A9/{route}", method).status == 403
    assert client.ask(path, method, Host=f"panel.example:{client.port}").status == 403
    for origin in "http://panel.example", "null", f"http://127.0.0.1:{client.port + 1}":
        assert client.ask(path, method, Origin=origin).status == 403


@pytest.mark.parametrize("name", ["control", "sound"])
def test_so_does_each_socket(client, name):
    with client.socket(client.root + name, origin=f"http://{client.host}"):
        pass
    for path, more in (
        (f"/{name}", {}),
        (f"/wrong/{name}", {}),
        (client.root + name, dict(host=f"panel.example:{client.port}")),
        (client.root + name, dict(origin="http://panel.example")),
    ):
        with pytest.raises(InvalidStatus, match="403"):
            client.socket(path, **more)


def test_the_page_may_load_only_its_own_files(client):
    policy = client.ask(client.root).getheader("Content-Security-Policy")
    assert "default-src 'none'" in policy
    assert "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy


def test_no_path_leads_outside_the_allowed_files(client, song, tmp_path):
    preset = tmp_path / "private.txt"
    preset.write_text("Preamp: -3 dB\n")
    for path in "../server.py", "..%2Fserver.py", "%2e%2e/guard.py", f"download/{song}", song:
        assert client.ask(f"{client.root}{path}").status == 404
    for command in (
        dict(type="open", file=str(song)),
        dict(type="carrier", carrier=str(song)),
        dict(type="load", name=str(preset)),
        dict(type="load", name=str(preset), whole=True, imported=True),
        dict(type="vocoder", settings=dict(carrier=str(song))),
        dict(type="store", name=str(tmp_path / "escaped")),
        dict(type="store", name="../escaped"),
        dict(type="save", extension="/../x.wav", on_clip="lower"),
        dict(type="correction", choices=dict(target=str(preset))),
        dict(type="tie", output="", name=str(preset)),
        dict(type="save_measurement", id=str(preset)),
    ):
        assert "bug" not in client.command(**command)["error"]
    assert sorted(tmp_path.iterdir()) == [preset, song]

    including = client.upload("a.txt", f"Preamp: -1 dB\nInclude: {preset}\n".encode())
    (question,) = json.loads(including.body)["result"]["unsupported"]
    assert "line 2" in question
    assert "skipped" in question
    playlist = client.upload("a.ffconcat", f"ffconcat version 1.0\nfile '{song}'\n".encode())
    assert "neither audio nor a preset" in json.loads(playlist.body)["error"]


def test_an_upload_past_the_limit_is_refused_before_it_is_read(client):
    path = f"{client.root}upload?name=huge.wav"
    response = client.ask(path, "POST", Content_Length=str(UPLOAD_LIMIT_BYTES + 1))
    assert response.status == 413
    assert "2 GB" in json.loads(response.body)["error"]
    assert client.ask(path, "POST", b"0\r\n\r\n", Transfer_Encoding="chunked").status == 411


def test_a_wrong_message_gets_words_or_a_closed_socket(client):
    fader = dict(type="fader", band_hz=1000, gain_db=3, channel="", gesture=1)
    for command, words in (
        (dict(type="explode"), "no command"),
        (fader | dict(gain_db="loud"), "malformed"),
        (fader | dict(gain_db=99), "24"),
        (fader | dict(band_hz=1111), "no band"),
        (dict(type="analyzer", weighting="Q"), "weighting"),
        (dict(type="seek", position_s=1), "No file is open"),
        (dict(type="csv"), "Nothing has been measured"),
    ):
        assert words in client.command(**command)["error"]
    with client.socket(f"{client.root}control") as control:
        control.send("not JSON")
        with pytest.raises(ConnectionClosed):
            list(iter(lambda: control.recv(PATIENCE_S), None))
    assert "error" not in client.command(**fader)


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.exhaustive
def test_uploads_are_few_and_go_when_the_panel_ends(ending, song, tmp_path):
    folder = tmp_path / "temporary"
    folder.mkdir()
    with Server(env=os.environ | dict(TMPDIR=str(folder))) as server:
        client, count = Client(server.address), KEPT_UPLOADS + 1 if ending == ENDINGS[0] else 1
        for _ in range(count):
            assert client.upload("../../outside.flac", song.read_bytes()).status == 200
        assert client.upload("junk.bin", b"junk").status == 422
        assert len(list(folder.glob("*/*"))) == min(count, KEPT_UPLOADS)
        if not can_interrupt():
            pytest.skip("Ctrl-Break needs a console; the count of uploads was right")
        with client.socket(f"{client.root}control"):
            assert server.stop(ending)[0] == 0
    assert sorted(tmp_path.rglob("*")) == [song, folder]


def test_the_browser_is_started_with_a_ticket_that_works_once(tmp_path):
    need("sh")
    script = tmp_path / "browser"
    script.write_text(
        f'#!/bin/sh\necho "$1" > {tmp_path}/part && mv {tmp_path}/part {tmp_path}/url'
    )
    script.chmod(0o700)
    env = os.environ | dict(BROWSER=str(script))
    with subprocess.Popen(COMMAND[:-1], env=env, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().strip()
            until((tmp_path / "url").exists)
            ticket = Client((tmp_path / "url").read_text().strip())
            assert ticket.root not in address
            assert ticket.ask(ticket.root).getheader("Location") == address
            assert ticket.ask(ticket.root).status == 403
        finally:
            process.terminate()


def test_a_wrong_start_is_refused_in_words(cli, tmp_path):
    (tmp_path / "notes.txt").write_text("no sound here")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, status, words in (
            (["absent.wav"], 1, "absent.wav"),
            (["notes.txt"], 1, "not audio"),
            (["-"], 2, "save it to a file"),
            (["--blocksize", "128"], 2, "--live"),
            (["--topology", "ladder"], 2, "topology"),
            (["-e", "limiter ceiling_db=99"], 2, "ceiling_db"),
            (["--port", taken.getsockname()[1]], 1, "another --port"),
        ):
            result = cli("panel", "--no-browser", *arguments)
            assert (result.status, result.out) == (status, "")
            assert words in result.err
