import pytest

from virtual_desktop import VirtualDesktop, need_desktop


@pytest.fixture(scope="package")
def _server():
    need_desktop()
    with VirtualDesktop() as started:
        yield started


@pytest.fixture
def desktop(_server):
    yield _server
    _server.clear()
