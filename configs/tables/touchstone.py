"""A scan from a folder of Touchstone files, one for each position."""

import io
import math
import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...physics.units import Array
from ..errors import InputError
from ..text import decode, read_bytes
from .file_labels import label_columns, tags_in
from .gain import LEVEL
from .grid import MAX_BYTES, Grid, Row
from .header import NoTableError
from .numbers import Cell
from .options import NO_OPTIONS, TableOptions
from .reading import read_table
from .scan import POSITION, ScanTable, scan_in

_GAIN_HEADING = "|S21|² (W/W)"
_CARRIER_SLACK = 1e-3  # a wavelength of 60 mm stands for 5 GHz
_COMMENTS_READ = 100
_NAMING = (
    "Give each file's position in its name, as in `x_12.5mm.s2p`, or in a comment, as in "
    "`! position = 12.5 mm`."
)


def read_touchstone_scan(
    folder: Path, frequency_hz: float, options: TableOptions = NO_OPTIONS
) -> ScanTable:
    """|S21|² at `frequency_hz`. The numbers in the files' names and comments are the columns."""
    if options.y_column or options.y_unit or options.sheet:
        raise InputError(
            f"{folder} is a folder, so `--y-column`, `--y-unit`, `--sheet` do not apply."
        )
    grid = _grid(folder, frequency_hz, options.encoding)
    has_one_number = next(grid.rows()).cell(1) == _GAIN_HEADING
    if has_one_number and options.x_unit:
        options = replace(options, x_column=options.x_column or "1")
    try:
        table = read_table([grid], POSITION, LEVEL, replace(options, y_column=_GAIN_HEADING))
    except NoTableError as error:
        raise InputError(
            f"{folder}: no number in the files' names or comments is clearly the position. "
            f"{_NAMING} If the names hold it without its unit, give `--x-unit`, and "
            "`--x-column` if several numbers vary."
        ) from error
    first, last = (grid.named([table.row_numbers[i]]) for i in (table.x.argmin(), table.x.argmax()))
    note = (
        f"Read S21 at {frequency_hz / 1e9:.6g} GHz from {len(table.x):,} files: {first} is at "
        f"{table.x.min() * 1e3:g} mm, and {last} at {table.x.max() * 1e3:g} mm."
    )
    return scan_in(table.noting(note), options)


def _grid(folder: Path, frequency_hz: float, encoding: str | None) -> Grid:
    paths, gains, comments = _files_in(folder), [], []
    for path in paths:
        text = decode(read_bytes(path, MAX_BYTES), str(path), encoding)
        gains.append(_gain_at(frequency_hz, *_sweep(text, path), path))
        comments.append(re.findall(r"(?m)^\s*!(.{1,500})", text)[:_COMMENTS_READ])
    names = [path.stem for path in paths]
    headings, columns = zip(*label_columns(names, comments), (_GAIN_HEADING, gains), strict=True)
    files = zip(paths, zip(*columns, strict=True), tags_in(names), strict=True)
    # The header is looked for above the first row of values, so those that lack one go last.
    files = sorted(files, key=lambda file: sum(map(math.isnan, file[1])))
    cells: list[list[Cell]] = [[*headings, "tag"]]
    for _, values, tag in files:
        cells.append([*("n/a" if math.isnan(value) else value for value in values), tag])
    rows = [Row(number, row) for number, row in enumerate(cells, 1)]
    return Grid(str(folder), rows.__iter__, file_names=[file[0].name for file in files])


def _files_in(folder: Path) -> list[Path]:
    """Without the hidden twins that macOS leaves on other systems' disks."""
    paths = sorted(path for path in folder.glob("*.[sS]2[pP]") if not path.name.startswith("."))
    if len(paths) < 2:
        raise InputError(
            f"{folder} is a folder with {'only one' if paths else 'no'} .s2p file. Give a table, "
            "such as a run's scan.csv, or a folder with one Touchstone file for each position."
        )
    return paths


def _sweep(text: str, path: Path) -> tuple[Array, Array]:
    """The frequencies in Hz, and |S21|² at each."""
    try:
        # Not skrf.Network, which first tries to unpickle a file, and so may run code in it.
        from skrf.io.touchstone import Touchstone
    except ImportError as error:
        raise InputError(
            'Touchstone files need scikit-rf: run `pip install ".[touchstone]"` in the clone.'
        ) from error
    file = io.StringIO(_plain(text))
    file.name = "sweep.s2p"  # its suffix gives the number of ports
    try:
        with warnings.catch_warnings(action="ignore"):
            frequencies_hz, s = Touchstone(file).get_sparameter_arrays()
            return frequencies_hz, np.asarray(abs(s[:, 1, 0]) ** 2, dtype=float)
    except Exception as error:  # the parser passes on whatever a damaged file makes it raise
        raise InputError(
            f"{path} is not a readable two-port Touchstone file ({str(error).strip()[:100]}). "
            "Save it again, or move it out of the folder."
        ) from error


def _plain(text: str) -> str:
    """Without comments, and without the decimal commas and minus signs of some locales."""
    text = re.sub("!.*", "", text).replace("−", "-")
    return text if "." in text.partition("#")[2].partition("\n")[2] else text.replace(",", ".")


def _gain_at(frequency_hz: float, sweep_hz: Array, gain: Array, path: Path) -> float:
    """Between two points it is the power that is joined, as a cable turns the phase too fast."""
    if not sweep_hz.size:
        raise InputError(f"{path} holds no sweep. Save it again, or move it out of the folder.")
    low_hz, high_hz = sweep_hz.min(), sweep_hz.max()
    if not low_hz * (1 - _CARRIER_SLACK) <= frequency_hz <= high_hz * (1 + _CARRIER_SLACK):
        raise InputError(
            f"{path} sweeps {low_hz / 1e9:.6g} to {high_hz / 1e9:.6g} GHz, but the config's "
            f"carrier is {frequency_hz / 1e9:.6g} GHz. Give yours, as in "
            f"`--set link.frequency_ghz={(low_hz + high_hz) / 2e9:.6g}`."
        )
    return float(np.interp(frequency_hz, sweep_hz, gain))
