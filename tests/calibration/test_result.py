from pathlib import Path

import pytest

from mastage.controller import InputError, Planner, load_calibration, load_config
from support.motors import CHOPPED
from support.runs import observed_run

SAMPLE = "controller/records/samples/1/complete"


def edited(calibrated, tmp_path, old, new):
    text = Path(calibrated["calibration.file"], "calibration.yaml").read_text(encoding="utf-8")
    assert old in text
    (tmp_path / "edited.yaml").write_text(text.replace(old, new, 1), encoding="utf-8")
    return tmp_path / "edited.yaml"


def test_a_calibration_survives_its_file(calibrated, tmp_path):
    calibration = load_calibration(calibrated["calibration.file"])
    (tmp_path / "copy.yaml").write_text(calibration.to_yaml(), encoding="utf-16")
    assert load_calibration(tmp_path / "copy.yaml") == calibration


def test_a_run_reuses_a_saved_calibration_and_keeps_a_copy(calibrated, tmp_path):
    finished, world = observed_run(tmp_path, calibrated)
    assert (finished.strokes, world.carriage.lost_steps) == ([], 0)
    assert finished.calibration == load_calibration(calibrated["calibration.file"])


def test_the_planner_takes_a_calibration_from_the_config_or_as_an_argument(calibrated):
    calibration = load_calibration(calibrated["calibration.file"])
    for planner in Planner(load_config("am2224", calibrated)), Planner(load_config(), calibration):
        assert planner.drive.motor == calibration.motor


def test_a_calibration_of_another_stage_is_refused(calibrated):
    with pytest.raises(InputError, match=r"6 teeth.* but the config has .*50 teeth"):
        Planner(load_config("nema17", {"calibration.file": calibrated["calibration.file"]}))


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("format_version: 2", "format_version: 3", "Upgrade mastage"),
        ("format_version: 2", "", "is no calibration"),
        ("max_speed_rad_s: ", "max_speed_rad_s: -", "max_speed_rad_s"),
        ("resistance_ohm: ", "resistance_ohm: -", "resistance_ohm"),
        ("inertia_kg_m2: ", "inertia_kg_m2: -", "inertia_kg_m2"),
        ("step_mm", "stepmm", "step_mm"),
    ],
)
def test_a_damaged_file_is_refused_in_words(old, new, complaint, calibrated, tmp_path):
    with pytest.raises(InputError, match=complaint):
        load_calibration(edited(calibrated, tmp_path, old, new))


def test_a_changed_load_is_refused_on_the_bench(calibrated, tmp_path):
    with pytest.raises(InputError, match=r"`stage\.carriage_mass_g` was 20\.0 and is 100\.0"):
        observed_run(tmp_path, calibrated | {"stage.carriage_mass_g": 100})


def test_a_choppers_calibration_of_format_1_is_called_unconfirmed():
    calibration = load_calibration(Path(__file__).parents[1] / SAMPLE)
    assert (calibration.format_version, calibration.rough_rad_s) == (1, ())
    chopped = calibration.model_copy(update={"motor": CHOPPED})
    assert "Calibrate again" in chopped.cautions(load_config())[0]
    assert calibration.cautions(load_config()) == []


def test_moves_wait_for_the_longest_ringing_where_ramps_were_cut():
    sample = load_calibration(Path(__file__).parents[1] / SAMPLE)
    chopped = sample.model_copy(update={"motor": CHOPPED, "shaped_ramps": True})
    cut = chopped.model_copy(update={"inertia_kg_m2": 1.3 * sample.inertia_kg_m2})
    config = load_config("am2224-chopper")
    usual, doubtful = (Planner(config, each).drive.settling for each in (chopped, cut))
    assert usual.wait_s < 0.023 < 0.063 < doubtful.wait_s  # plain ramps ring for 23 to 63 ms
    assert doubtful.shaping_s > usual.shaping_s > 0
