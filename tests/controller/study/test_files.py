"""What the study writes, and what it leaves alone."""

import csv
import json
from pathlib import Path

import pytest

from mastage.configs.errors import InputError
from mastage.configs.loader import load_config, restore_config
from mastage.controller.study import STUDY_NAMES, run_study

PAPER = load_config("paper")
FIGURES = set(STUDY_NAMES) - {"all", "tracking", "point", "sweep"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def column(path, name):
    with path.open(encoding="utf-8", newline="") as file:
        return [float(row[name]) for row in csv.DictReader(file)]


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    folder, heard = tmp_path_factory.mktemp("study"), []
    result = run_study(PAPER, "all", draws=50, out=folder, progress=lambda *n: heard.append(n))
    return folder, result, heard


def test_all_writes_every_figure_in_every_form(everything):
    folder, result, _ = everything
    files = contents(folder)
    assert set(json.loads(json.dumps(result, allow_nan=False))["figures"]) == FIGURES
    assert set(files) == {f"{n}.{kind}" for n in FIGURES for kind in ("csv", "png", "pdf", "json")}
    assert {Path(file).name for file in result["files"]} == set(files)
    for name in FIGURES:
        assert files[f"{name}.png"].startswith(b"\x89PNG")
        assert b"/FontFile2" in files[f"{name}.pdf"]  # TrueType, embedded
        assert b"/Type3" not in files[f"{name}.pdf"]


def test_tables_hold_the_numbers_returned(everything):
    folder, result, _ = everything
    block = result["figures"]["block"]
    assert column(folder / "block.csv", "link.block_s") == block["values"]
    for name, curve in block["schemes"].items():
        for part, values in curve.items():
            found = column(folder / "block.csv", f"{name}_{part}_bit_per_hz_j")
            assert found == pytest.approx(values, rel=1e-9)
        assert sum(column(folder / "positions.csv", f"{name}_share")) == pytest.approx(1)


def test_progress_climbs_to_its_total(everything):
    done, totals = zip(*everything[2], strict=True)
    assert list(done) == sorted(set(done))
    assert set(totals) == {done[-1]}


def test_a_record_makes_its_figure_again_byte_for_byte(everything, tmp_path):
    record = json.loads((everything[0] / "paths.json").read_bytes())
    config, options = restore_config(record["config"]), {k: record[k] for k in ("draws", "seed")}
    run_study(config, record["study"], out=tmp_path, **options)
    assert contents(tmp_path).items() < contents(everything[0]).items()


def test_only_point_writes_nothing_by_default(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_study(PAPER, "point", draws=10)["files"] == []
    assert not contents(tmp_path)
    run_study(PAPER, "sweep", draws=10, sweep=("link.block_s", [0.2, 0.001]))
    assert column(tmp_path / "study" / "sweep-link.block_s.csv", "link.block_s") == [0.2, 0.001]


def test_a_study_replaces_its_own_files_until_one_is_edited(tmp_path):
    run_study(PAPER, "point", draws=10, out=tmp_path)
    first = contents(tmp_path)
    run_study(PAPER, "point", draws=20, out=tmp_path)
    assert not first.items() & contents(tmp_path).items()
    (tmp_path / "point.csv").write_bytes(b"my notes")
    with pytest.raises(InputError, match=r"point\.csv.*changed since"):
        run_study(PAPER, "point", out=tmp_path)
    assert contents(tmp_path)["point.csv"] == b"my notes"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("physical.png", b"mine"),
        ("block.json", b"[1]"),
        ("block.json", b"\xff{"),
        ("block.json", b'{"format": "other"}'),
    ],
)
def test_someone_elses_file_stops_the_study_before_it_starts(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name} was not written by a study"):
        run_study(PAPER, "all", out=tmp_path)
    assert contents(tmp_path) == {name: content}


def test_a_folder_that_cannot_be_made_is_refused(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(InputError, match="cannot write the study"):
        run_study(PAPER, "motor", out=tmp_path / "taken")
