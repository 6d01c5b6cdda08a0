"""A linear column is an amplitude or a power, and the heading or the user says which."""

import pytest

from mastage.configs.errors import InputError
from mastage.configs.tables import TableOptions, read_scan
from support.tables import write


def gain(tmp_path, heading, cells=("0.001", "0.01"), **options):
    path = write(tmp_path, f"x_mm,{heading}\n0,{cells[0]}\n10,{cells[1]}\n")
    return read_scan(path, 10, TableOptions(**options)).gain


@pytest.mark.parametrize(
    "heading",
    [
        *("S21 magnitude (linear)", "|S21|", "|S21| (linear)", "abs(S21)", "s21_mag", "mag(S21)"),
        *("S21 Lin Mag", "Amplitude (linear)", "|h|", "gain (V/V)", "Voltage gain (linear)"),
        *("S21 magnitude", "s21_abs", "magnitude"),
    ],
)
def test_an_amplitude_is_squared(tmp_path, heading):
    assert gain(tmp_path, heading) == pytest.approx([1e-6, 1e-4])


@pytest.mark.parametrize(
    "heading",
    [
        *("|S21|^2", "|S21|² (linear)", "|h|**2", "S21 magnitude squared (linear)"),
        *("Power gain (linear)", "gain_linear", "gain (W/W)"),
    ],
)
def test_a_ratio_of_powers_is_not(tmp_path, heading):
    assert gain(tmp_path, heading) == pytest.approx([1e-3, 1e-2])


@pytest.mark.parametrize(
    "heading", ["S21 (linear)", "s21_lin", "S21", "Transmission (linear)", "level (linear)"]
)
def test_a_heading_that_says_neither_is_asked_about(tmp_path, heading):
    with pytest.raises(InputError, match=r"--y-unit V/V.*--y-unit W/W"):
        gain(tmp_path, heading)
    assert gain(tmp_path, heading, y_unit="V/V") == pytest.approx([1e-6, 1e-4])
    assert gain(tmp_path, heading, y_unit="W/W") == pytest.approx([1e-3, 1e-2])


@pytest.mark.parametrize("heading", ["S21 magnitude (dB)", "|S21| (dB)", "Amplitude (dB)"])
def test_decibels_are_the_same_for_both(tmp_path, heading):
    assert gain(tmp_path, heading, ("-60", "-40")) == pytest.approx([1e-6, 1e-4])


@pytest.mark.parametrize("heading", ["S21 magnitude", "S21", "S21 Log Mag"])
def test_decibels_without_their_unit_are_not_taken_for_an_amplitude(tmp_path, heading):
    with pytest.raises(InputError, match=r"names no unit.*--y-unit"):
        gain(tmp_path, heading, ("-60", "-40"))


@pytest.mark.parametrize("headings", ["re,im", "S21 real,S21 imag", "Re(S21),Im(S21)"])
def test_real_and_imaginary_parts_give_the_power(tmp_path, headings):
    cells = ("0.003,-0.004", "-0.01,0")
    assert gain(tmp_path, headings, cells) == pytest.approx([25e-6, 1e-4])


def test_a_phase_is_not_the_magnitude(tmp_path):
    cells = ("0.5,0.001", "0.7,0.01")
    assert gain(tmp_path, "S21 phase,S21 mag", cells) == pytest.approx([1e-6, 1e-4])
