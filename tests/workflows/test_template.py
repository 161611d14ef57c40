import pytest

import pyb3
from pyb3.inputs.auxiliary import populations
from pyb3.inputs.auxiliary.life_tables import read_life_tables
from pyb3.inputs.estimates.table import read_estimates

FILLED = {
    "observations": (lambda p: pyb3.check(p).observations, "A,imr,,,VR,,,2010.5,9,,,", "value", 9),
    "births": (populations.read_births, "A,2010,900", "births", 900),
    "population": (populations.read_population, "A,2010,400,300", "population", 700),
    "regions": (populations.read_regions, "A,North,", "region", "North"),
    "crises": (populations.read_crises, "A,2010,5,,,,", "rate", 5),
    "hiv": (populations.read_hiv, "A,2010,5,", "rate", 5),
    "life_tables": (read_life_tables, "West,20,15\nWest,90,60", "imr", 15),
    "estimates": (read_estimates, "A,nmr,,2010,9,,", "median", 9),
    "counts": (
        lambda path: pyb3.direct_estimates(path).observations,
        "A,2010,neonatal,200,,\nA,2010,0,300,,10000",
        "value",
        30,
    ),
    "summary_history": (
        lambda path: pyb3.indirect_estimates(path).groups,
        "A,2010.2,15-19,900,200,9\nA,2010.2,20-24,800,990,70\nA,2010.2,25-29,700,1900,150",
        "dead",
        150,
    ),
}


@pytest.mark.parametrize("name", FILLED)
def test_a_filled_template_reads_back_and_is_never_replaced(tmp_path, name):
    read, rows, column, value = FILLED[name]
    (path,) = pyb3.template(tmp_path, tables=[name])
    with pytest.raises(pyb3.InputError):
        read(path)
    path.write_text(f"{path.read_text()}{rows}\n")
    assert pytest.approx(value) in read(path)[column].tolist()
    with pytest.raises(pyb3.InputError, match=name):
        pyb3.template(tmp_path, overwrite=True)


def test_the_command_writes_every_table(cli, tmp_path):
    assert cli("template", "--out", tmp_path).status == 0
    assert {path.stem for path in tmp_path.iterdir()} == set(FILLED)
    assert "Did you mean 'births'" in cli("template", "birth", "--out", tmp_path).err
