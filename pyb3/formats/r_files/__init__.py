"""rds and RData files, read and written without R and without evaluating anything in them."""

from pyb3.formats.r_files.frames import (
    data_frames,
    read_r_objects,
    row_count,
    to_pandas,
    value_labels,
)
from pyb3.formats.r_files.reader import read_r_value
from pyb3.formats.r_files.stream import is_r_file
from pyb3.formats.r_files.value import RValue, Unusable
from pyb3.formats.r_files.writer import rds_bytes

__all__ = [
    "RValue",
    "Unusable",
    "data_frames",
    "is_r_file",
    "rds_bytes",
    "read_r_objects",
    "read_r_value",
    "row_count",
    "to_pandas",
    "value_labels",
]
