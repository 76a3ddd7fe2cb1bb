"""What a user does on the panel's page, and what comes of it."""

import numpy as np
import soundfile

from card import until
from support import db

MARKUP = "<img src=x onerror=alert(1)><b>loud"


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def drop(page, name, content):
    files = page.evaluate_handle(
        """([name, bytes]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([new Uint8Array(bytes)], name));
            return transfer;
        }""",
        [name, list(content.encode() if isinstance(content, str) else content)],
    )
    page.dispatch_event("main", "drop", {"dataTransfer": files})


def downloaded(page, key):
    with page.expect_download() as waiting:
        key.click()
    return waiting.value


def saved(page):
    button(page, "Save file…").click()
    return downloaded(page, button(page, "Save"))


def assert_same_audio(path, other):
    np.testing.assert_array_equal(soundfile.read(path)[0], soundfile.read(other)[0])


def hears(page, level_db):
    """Wait until the browser's own output has this level. 4096 frames are whole periods."""
    until(
        lambda: abs(db(np.std(page.evaluate("heard()"))) - level_db) < 0.05,
        f"{level_db} dBFS from the page",
    )
