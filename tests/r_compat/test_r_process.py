"""How the R package finds, installs and listens to the command, with stand-ins for it."""

import sys
import zipfile

import pytest

pytestmark = pytest.mark.needs_r("coda", "jsonlite", "processx")


def test_the_command_gets_the_users_libraries_and_not_those_of_r(in_r, stand_in, monkeypatch):
    monkeypatch.setenv("LD_LIBRARY_PATH", "/opt/mine")
    stand_in('echo "Error: $LD_LIBRARY_PATH" >&2; exit 1')
    in_r("""
        before <- Sys.getenv()
        stopifnot(says(failure(pyb3_loess("x.csv")), "pyb3_run_error", "^/opt/mine$"),
                  identical(Sys.getenv(), before))
    """)


def test_a_missing_command_says_how_to_install_it(in_r):
    in_r("""
        options(pyb3.command = "nowhere/pyb3")
        stopifnot(says(failure(pyb3_loess("x.csv")), "pyb3_missing_error", "nowhere.*pip install"),
                  says(failure(pyb3_loess()), "pyb3_input_error", "`observations` is missing"))
    """)


def test_progress_comes_while_the_command_runs_and_warnings_when_it_ends(in_r, stand_in):
    stand_in("""
        printf 'Warning: give --end-year\\n  soon\\nAreas: 1/2\\n' >&2
        for n in $(seq 600); do [ -e seen ] && break; sleep 0.1; done
        [ -e seen ] && printf 'Error: first\\nsecond' >&2
        exit 2
    """)
    in_r(r"""
        heard <- NULL
        error <- failure(withCallingHandlers(pyb3_loess("x.csv"), pyb3_message = function(m) {
          heard <<- c(heard, conditionMessage(m), warned)
          file.create("seen")
        }))
        stopifnot(identical(heard, "Areas: 1/2\n"), identical(warned, "give `end_year`\n  soon"),
                  says(error, "pyb3_input_error", "^first\nsecond$"))
    """)


def test_leaving_a_call_interrupts_the_command(in_r, stand_in, tmp_path):
    stand_in("""
        trap 'echo saved > interrupted; exit 130' INT
        echo "Areas: 1/2" >&2
        for n in $(seq 600); do sleep 0.1; done
    """)
    in_r('tryCatch(pyb3_loess("x.csv"), message = identity)')
    assert (tmp_path / "interrupted").exists()


def test_installing_needs_an_address_and_knows_the_paths_of_windows(in_r):
    in_r("""
        for (source in list("pyb3", "pyb3==0.1.0", "--pre", ".", NA, "gone.whl")) {
          stopifnot(says(failure(pyb3_install(source)), "pyb3_input_error", "not on PyPI"))
        }
        address <- "git+https://example.org/pyb3.git"
        stopifnot(pyb3:::requirement(address, c("r", "dask")) == paste("pyb3[r,dask] @", address),
                  says(failure(pyb3_install(address, "no/python")), "pyb3_missing_error", "3.11"),
                  pyb3:::file_address("C:/My files/#1") == "file:///C:/My%20files/%231",
                  pyb3:::file_address("//server/share") == "file://server/share")
        assignInNamespace("is_windows", function() TRUE, "pyb3")
        scripts <- file.path(tools::R_user_dir("pyb3"), "environment", "Scripts")
        dir.create(scripts, recursive = TRUE)
        file.create(file.path(scripts, "pyb3.exe"))
        Sys.unsetenv("PYB3_COMMAND")
        stopifnot(endsWith(pyb3_command(), "Scripts/pyb3.exe"))
    """)


def write_wheel(folder, says):
    """A stand-in for pyb3 that has no dependencies."""
    info = "pyb3-0.0.1.dist-info"
    files = {
        "stand_in.py": f"def main(): print('pyb3 {says}')",
        f"{info}/METADATA": "Metadata-Version: 2.1\nName: pyb3\nVersion: 0.0.1\n",
        f"{info}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        f"{info}/entry_points.txt": "[console_scripts]\npyb3 = stand_in:main\n",
        f"{info}/RECORD": "",
    }
    folder.mkdir()
    with zipfile.ZipFile(folder / "pyb3-0.0.1-py3-none-any.whl", "w") as wheel:
        for name, text in files.items():
            wheel.writestr(name, text)


@pytest.mark.slow
def test_later_calls_find_what_was_installed_or_updated(in_r, tmp_path, monkeypatch):
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.delenv("PYB3_COMMAND")
    write_wheel(tmp_path / "old #1 [é]", "first")
    write_wheel(tmp_path / "new", "second")
    in_r(f"""
        wheel <- function(start) Sys.glob(paste0(start, "*/*.whl"))
        quietly(pyb3_install(wheel("old"), python = "{sys.executable}", extras = NULL))
        stopifnot(pyb3_version() == "first", grepl("my data", pyb3_command()))
        quietly(pyb3_install(wheel("new"), extras = NULL))
        stopifnot(pyb3_version() == "second", !length(warned))
    """)
