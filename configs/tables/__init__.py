"""Scan and motor tables, read from CSV or xlsx as people save them."""

from .motor import MotorTable, read_motor_table
from .options import TableOptions
from .scan import ScanTable, read_recording, read_scan

__all__ = [
    "MotorTable",
    "ScanTable",
    "TableOptions",
    "read_motor_table",
    "read_recording",
    "read_scan",
]
