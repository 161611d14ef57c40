"""Writing results without harm to what is there. Every command writes through `output.py`."""

from pyb3.files.output import Output, OutputFiles, output_file, output_files, output_folder, reading
from pyb3.files.paths import PathLike, as_path
from pyb3.files.whole import atomic_path, write_csv, write_json, write_text

__all__ = [
    "Output",
    "OutputFiles",
    "PathLike",
    "as_path",
    "atomic_path",
    "output_file",
    "output_files",
    "output_folder",
    "reading",
    "write_csv",
    "write_json",
    "write_text",
]
