import csv
import io

import pytest
import soundfile


@pytest.fixture
def write(tmp_path):
    def save(name, samples, subtype="FLOAT", rate_hz=48_000):
        soundfile.write(tmp_path / name, samples, rate_hz, subtype)
        return tmp_path / name

    return save


@pytest.fixture
def totals(cli):
    """Runs `analyze`, and returns the CSV's rows of totals and what was said on the side."""

    def run(*arguments):
        result = cli("analyze", *arguments, "--format", "csv")
        assert result.status == 0, result.err
        rows = csv.DictReader(io.StringIO(result.out))
        return [row for row in rows if row["band_hz"] == "total"], result.err

    return run
