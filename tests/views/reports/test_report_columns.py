"""A column is declared once, and the text table, the CSV and the JSON all have it."""

import csv
import io
import json
import math

import numpy as np
import pytest
import soundfile

from audiofx.views.analysis import iec_check, level_formats, reverberation
from audiofx.views.reports.tables import Column, ReportTable
from support import noise


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def written(table):
    table.write_csv(text := io.StringIO())
    return text.getvalue()


@pytest.fixture
def clap(cli):
    sound = noise(48_000)[:, 0]
    soundfile.write("clap.wav", sound * np.geomspace(1, 1e-6, len(sound)), 48_000, "FLOAT")


@pytest.mark.parametrize(
    ("module", "call", "band_hz"),
    [
        (reverberation, "clap.wav --reverberation", lambda row: row["band_hz"]),
        (iec_check, "--conformance --bands octave", lambda row: row.band.label_hz),
    ],
)
def test_one_declaration_adds_a_column_to_every_format(
    cli, clap, monkeypatch, module, call, band_hz
):
    new = Column("wavelength_m", ">Wavelength", "{:.2f} m", lambda row: 343 / band_hz(row))
    monkeypatch.setattr(module, "COLUMNS", [*module.COLUMNS, new])
    text, as_csv, as_json = (
        cli("analyze", *call.split(), "--range", "1k,1k", "--format", form).out
        for form in ("table", "csv", "json")
    )
    assert "Wavelength" in text
    assert "0.34 m" in text
    assert list(csv_rows(as_csv)[0].items())[-1] == ("wavelength_m", "0.3430")
    assert '"wavelength_m": 0.343\n' in as_json


def test_the_streamed_levels_take_a_declared_column_too(cli, clap, monkeypatch):
    new = Column("band_number", value=lambda row: row.i + 1)
    monkeypatch.setattr(level_formats, "COLUMNS", [*level_formats.COLUMNS, new])
    call = ["analyze", "clap.wav", "--bands", "octave", "--range", "1k,2k", "--interval", "0.5"]
    rows = csv_rows(cli(*call, "--format", "csv").out)
    assert [row["band_number"] for row in rows] == ["1", "2", "3"] * 2
    (file,) = json.loads(cli(*call, "--format", "json").out)["files"]
    assert [band["band_number"] for band in file["channels"][0]["bands"]] == [1, 2]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", " @SUM(A1)", '=a,"b"'])
def test_text_is_no_formula_in_a_csv_and_a_negative_number_stays_a_number(text):
    table = ReportTable([Column("file"), Column("level_db")], [{"file": text, "level_db": -1.0}])
    assert csv_rows(written(table)) == [{"file": f"'{text}", "level_db": "-1.0000"}]
    assert table.records() == [{"file": text, "level_db": -1}]


def test_silence_and_missing_values_in_each_format():
    levels = [-math.inf, math.nan, None, np.float32(-1e-6), 1 / 3]
    rows = [{"level_db": level, "partial": np.True_} for level in levels]
    table = ReportTable([Column("level_db"), Column("partial")], rows)
    assert written(table).split() == [
        "level_db,partial",
        "-inf,1",
        ",1",
        ",1",
        "0.0000,1",
        "0.3333,1",
    ]
    assert [each["level_db"] for each in table.records()] == [None, None, None, 0, 0.3333]
    assert table.to_columns()["level_db"][-1] == 1 / 3
    assert table.to_columns()["partial"] == [True] * 5
