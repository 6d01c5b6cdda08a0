"""Files that hold a table in a format that is not read, and what to save instead."""

from pathlib import Path

from ..errors import InputError

_FROM_NUMPY = 'numpy.savetxt("table.csv", array, delimiter=",", header="position_mm,gain_db")'
_FROM_MATLAB = 'writetable(table(position_mm, gain_db), "table.csv")'
_FROM_PANDAS = 'frame.to_csv("table.csv", index=False)'

# Its name, its first bytes, its suffixes, and a line that saves such a table as CSV.
_FORMATS: tuple[tuple[str, tuple[bytes, ...], str, str], ...] = (
    ("a NumPy file", (b"\x93NUMPY",), ".npy .npz", _FROM_NUMPY),
    ("a MATLAB file", (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"), ".mat", _FROM_MATLAB),
    ("an HDF5 file", (b"\x89HDF",), "", _FROM_NUMPY),
    ("a Parquet or Feather file", (b"PAR1\x15", b"ARROW1\0"), "", _FROM_PANDAS),
    ("a Python pickle", (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"), "", _FROM_PANDAS),
)


def refuse_foreign(path: Path, content: bytes) -> None:
    suffix = path.suffix.lower()
    for name, signatures, suffixes, example in _FORMATS:
        if content.startswith(signatures) or (suffix in suffixes.split() and b"\0" in content):
            raise InputError(
                f"{path} is {name}. Save its table as CSV or xlsx, with each column's name and "
                f"unit in a header, as in: {example}"
            )
    if suffix == ".s2p":
        raise InputError(
            f"{path} is a Touchstone file, which holds one position. Give `mastage plan` the "
            "folder that has one for each position."
        )
