"""While any part of a run is unfinished, no file that it has replaced is processed again."""

import errno
import json
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

import audiofx
from audiofx.common.output import held_name
from audiofx.rendering.in_place import journal, record
from audiofx.rendering.in_place.record import RECORD
from media import chunk, samples_of, wav, with_chunks
from originals import CALL, contents, make_library, once
from support import db, noise

RECORDS = Path(__file__).with_name("records") / "8f9f1fd"
GOOD = ["m/1.wav", "m/A/1.wav", "m/B/1.wav"]
BAD = "m/B/z.wav"


def mend(name):
    wav(Path(name), 800, 1, "FLOAT", 8000)


def gain_db(name):
    return round(float(db(samples_of(name).std() / noise(800).std())), 1)


def own_files():
    return sorted(path.as_posix() for path in Path().rglob(".audiofx-*"))


@pytest.fixture
def eq(cli):
    for name in GOOD:
        mend(name)
    Path(BAD).write_text("broken")
    return lambda place, *more, by=-6: cli("eq", place, "-o", place, "--preamp", by, *more)


def test_following_the_advice_of_an_error_does_only_the_file_that_failed(eq):
    soundfile.write(BAD, np.full(800, 0.9), 8000)
    assert "another --on-clip" in eq("m", "--force", "--on-clip", "fail", by=6).err
    for _ in range(2):
        status, _, err = eq("m", "--force", "--on-clip", "lower", by=6)
        assert (status, "other settings" in err, f"{RECORD} to process" in err) == (1, True, True)
    assert samples_of(BAD).max() == pytest.approx(1, abs=0.01)
    assert eq("m", "--force", "--skip-existing", "--on-clip", "lower", by=6).status == 0
    assert ([gain_db(name) for name in GOOD], own_files()) == ([6, 6, 6], [])


@pytest.mark.parametrize("first", ["m", "m/B"])
@pytest.mark.parametrize("second", [".", "m", "m/B", "m/B/1.wav"])
@pytest.mark.parametrize("by", [-6, -3])
def test_a_run_from_above_or_below_skips_what_was_replaced(eq, first, second, by):
    eq(first, "--force")
    assert ("other settings" in eq(second, "--force", "--dry-run", by=by).err) == (by != -6)
    status, _, err = eq(second, "--force", by=by)
    assert (gain_db("m/B/1.wav"), RECORD in err) == (-6, True)
    assert status == (by != -6 or second != "m/B/1.wav")
    mend(BAD)
    assert eq(".", "--force", "--skip-existing").status == 0
    assert ({gain_db(name) for name in [*GOOD, BAD]} <= {-6, by}, own_files()) == (True, [])


def test_a_file_that_is_done_by_itself_counts_for_the_run_that_it_belongs_to(eq):
    Path("m/A/y.wav").write_text("broken")
    eq("m", "--force")
    mend(BAD)
    audiofx.equalize_file(BAD, BAD, preamp_db=-6, force=True)
    for name in BAD, GOOD[0]:
        with pytest.raises(audiofx.AudiofxError, match=r"replaced it already.*to start anew"):
            audiofx.equalize_file(name, name, preamp_db=-6, force=True)
    mend("m/A/y.wav")
    assert eq("m/A", "--force").status == 0
    assert ({gain_db(name) for name in Path("m").rglob("*.wav")}, own_files()) == ({-6}, [])


def test_a_finished_run_beside_an_unfinished_one_protects_nothing(eq, cli):
    cli("eq", "m/B", "-o", "m/B", "--force", "--preamp", -6)
    assert [eq("m/A", "--force").status for _ in range(2)] == [0, 0]
    assert gain_db("m/A/1.wav") == -12


def test_new_dates_tags_and_names_change_nothing(eq):
    was = os.stat("m/1.wav")
    eq("m", "--force")
    os.utime("m/1.wav", ns=(was.st_atime_ns, was.st_mtime_ns))
    with_chunks(Path("m/B/1.wav"), chunk(b"iXML", b"<a/>"))
    os.rename("m/A", "m/C")
    os.rename("m", "n")
    assert "skipped 3" in eq("n", "--force").err
    assert [gain_db(name) for name in ("n/1.wav", "n/B/1.wav", "n/C/1.wav")] == [-6, -6, -6]


def test_an_original_that_is_put_back_is_processed_and_deleting_the_record_starts_anew(eq):
    backup = Path("m/1.wav").read_bytes()
    for place in "m/B", "m", "m/B":
        eq(place, "--force")
    Path("m/1.wav").write_bytes(backup)
    assert "Wrote 1 file" in eq("m", "--force").err
    assert own_files() == [f"m/{RECORD}"]
    os.unlink(f"m/{RECORD}")
    eq("m", "--force")
    assert [gain_db(name) for name in GOOD] == [-12, -12, -12]


def test_without_force_only_the_unfinished_run_is_continued(eq):
    eq("m/B", "--force")
    mend(BAD)
    assert eq("m", "--skip-existing").status == 0
    assert [gain_db(name) for name in [*GOOD, BAD]] == [0, 0, -6, -6]


def test_a_failure_that_is_not_of_an_original_keeps_the_run_unfinished(eq):
    os.rename(BAD, "m/z.mka")
    assert [eq("m", "--force").status for _ in range(2)] == [1, 1]
    assert [gain_db(name) for name in GOOD] == [-6, -6, -6]


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")
def test_a_file_that_was_reached_through_a_link_is_known_in_its_own_folder(eq):
    mend("far/1.wav")
    os.symlink("../far", "m/link")
    eq("m", "--force")
    assert (eq("far", "--force").status, gain_db("far/1.wav")) == (0, -6)
    mend(BAD)
    assert (eq("m", "--force").status, own_files()) == (0, [])


@pytest.mark.parametrize(("change", "status"), [(0.5, 0), (0.25, 1)])
def test_a_response_counts_by_its_content_and_not_its_date(eq, cli, change, status):
    words = "apply", "m", "-o", "m", "--force", "-e", "convolver file=ir.wav"
    soundfile.write("ir.wav", [0.5, 0, 0], 8000, "PCM_16")
    cli(*words)
    soundfile.write("ir.wav", [change, 0, 0], 8000, "PCM_16")
    os.utime("ir.wav", (1e9, 1e9))
    mend(BAD)
    assert (cli(*words).status, gain_db("m/1.wav")) == (status, -6)


@pytest.mark.parametrize(
    ("other", "status"), [("m", 1), (".", 1), ("m/A/1.wav", 1), ("m/B/1.wav", 0)]
)
def test_a_run_at_the_same_time_may_take_only_other_files(eq, monkeypatch, other, status):
    real, results = journal.put_in_place, []

    def meanwhile(*arguments):
        monkeypatch.setattr(journal, "put_in_place", real)
        results.append(eq(other, "--force", by=-3))
        real(*arguments)

    monkeypatch.setattr(journal, "put_in_place", meanwhile)
    assert eq("m/A", "--force").status == 0
    assert (results[0].status, "Another run" in results[0].err) == (status, bool(status))
    assert (gain_db("m/A/1.wav"), gain_db("m/1.wav"), own_files()) == (-6, 0, [])


@pytest.mark.parametrize("place", ["m/A", "m/A/1.wav"])
@pytest.mark.parametrize("room", range(4))
def test_on_a_full_disk_the_file_is_named_and_no_record_stays(eq, monkeypatch, place, room):
    real, lines = record.Record._append, iter(range(room))

    def append(*arguments):
        if next(lines, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        real(*arguments)

    monkeypatch.setattr(record.Record, "_append", append)
    status, _, err = eq(place, "--force")
    assert (status, gain_db("m/A/1.wav"), own_files()) == (1, 0, [])
    assert "1.wav: No space left on device" in err


@pytest.mark.parametrize("junk", [b"", b"\xff\0", b'["files", 3]\n[1]\n["files", {"1.wav": "?"}]'])
def test_a_damaged_record_is_no_crash_and_errs_on_the_safe_side(eq, junk):
    Path("m/A", RECORD).write_bytes(junk)
    assert eq("m/A", "--force").status == (b"1.wav" in junk)
    assert gain_db("m/A/1.wav") == (0 if b"1.wav" in junk else -6)


@pytest.mark.parametrize(
    ("name", "more", "replaced", "held"),
    [
        ("failed", [], ["a/1.wav", "a/2.wav", "a/3.wav", "b/1.wav"], []),
        ("killed-album", ["--album"], ["a/1.wav"], ["a/2.wav", "a/3.wav"]),
    ],
)
class TestRecordsOfRelease8f9f1fd:
    """That release wrote the stored records, for this library and call. Never edit them."""

    @pytest.fixture(autouse=True)
    def left(self, cli, name, more, replaced, held):
        make_library()
        self.expected = once(cli, *more)
        shutil.copy(RECORDS / name, Path("lib", RECORD))
        for each in replaced:
            shutil.copy(Path("once", each), Path("lib", each))
        for each in held:
            shutil.copy(Path("once", each), held_name(Path("lib", each)))

    def test_the_same_command_finishes_the_run(self, cli, more):
        status, _, err = cli(*CALL, *more, "--force")
        assert (status, contents("lib") == self.expected) == (0, True), err

    @pytest.mark.parametrize("place", ["lib", "lib/a", "lib/a/1.wav"])
    def test_other_settings_skip_what_it_replaced(self, cli, replaced, place):
        assert cli("eq", place, "-o", place, "--force", "--preamp", -3).status == 1
        assert all(contents("lib")[each] == self.expected[each] for each in replaced)


@pytest.mark.parametrize(
    ("call", "digest"),
    json.loads((RECORDS / "digests.json").read_text()).items(),
)
def test_each_command_knows_its_own_run_from_release_8f9f1fd(cli, call, digest):
    """That release recorded these digests. A run with other settings would end with status 1."""
    Path("lib").mkdir()
    wav(Path("lib/a.wav"), 4800, 2, "FLOAT", 48000)
    before, stat = Path("lib/a.wav").read_bytes(), Path("lib/a.wav").stat()
    lines = [
        ["run", {"settings": digest, "ended": False}],
        ["files", {"a.wav": None}],
        ["files", {"a.wav": [stat.st_size + 1, 0]}],
    ]
    Path("lib", RECORD).write_text("".join(json.dumps(each) + "\n" for each in lines))
    status, _, err = cli(*call.split(), "lib", "-o", "lib", "--force")
    assert (status, Path("lib/a.wav").read_bytes()) == (0, before), err
