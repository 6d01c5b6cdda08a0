"""Scan and motor tables, read from CSV, xlsx or Touchstone files as people save them."""

from .motor import MotorTable, read_motor_table
from .options import TableOptions
from .scan import ScanTable, read_recording, read_scan
from .touchstone import read_touchstone_scan

__all__ = [
    "MotorTable",
    "ScanTable",
    "TableOptions",
    "read_motor_table",
    "read_recording",
    "read_scan",
    "read_touchstone_scan",
]
