import io

import numpy as np
import pandas as pd
import pytest

from pyb3 import InputError, Pyb3Warning, logquad

LONG = "population,sex,type,lower_age,upper_age,rate,fit,weight\n"


def solve_text(tmp_path, text, **options):
    (tmp_path / "in.csv").write_text(text)
    return logquad.solve_table(tmp_path / "in.csv", **options)


def test_a_table_and_its_plot_are_written_once(cli, fixtures, tmp_path):
    out = tmp_path / "out.csv"
    arguments = ("logquad", fixtures / "logquad_simulated.csv", "--use", "heaping", "--out", out)
    assert cli(*arguments).status == 0
    infant = pd.read_csv(out).query("age == '12m'").set_index("population")
    assert infant["k"].tolist() == pytest.approx([-0.3, 0.8, 0.3], abs=0.1)
    heaped = infant.loc["Simulated heaped"]
    assert heaped["q"] > 1.04 * heaped["observed_q"]
    assert out.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    assert cli(*arguments).status == 2


def test_nothing_solved_is_a_failure_and_labels_are_not_mathematics(cli, tmp_path):
    (tmp_path / "in.csv").write_text("name,q(28d),q(5y)\n$\\bad{$,0.06,0.05\n")
    outcome = cli("logquad", tmp_path / "in.csv", "--out", tmp_path / "out.csv")
    assert outcome.status == 1
    assert "row 2" in outcome.err
    assert "no schedule" in outcome.err


def test_the_plot_shows_the_table_s_numbers(fixtures):
    result = logquad.solve_table(fixtures / "logquad_simulated.csv", use="smooth")
    points = logquad.plot_table(result).axes[0].lines[1].get_xydata()
    np.testing.assert_allclose(points, 1000 * result[["q", "observed_q"]])


def test_populations_with_different_inputs_keep_their_order(tmp_path):
    rows = [
        "one,male,qx,28d,5y,0.01,,",
        "many,female,qx,0,28,0.02,min,0.25",
        "many,female,mx,2.8e+01,365.25,0.02,min,0.75",
        "two,total,qx,0,1y,0.04,,",
        "many,female,qx,0,2y,0.045,match,",
        "two,total,zx,0,28d,0.6,,",
        "again,male,qx,28d,5y,0.02,,",
    ]
    result = solve_text(tmp_path, LONG + "\n".join(rows))
    many = {"q(28d)": 0.02, "m(28d,1y)": 0.02, "q(2y)": 0.045}
    expected = [
        logquad.solve({"q(28d,5y)": 0.01}, sex="male"),
        logquad.solve(many, match="q(2y)", weights={"q(28d)": 1, "m(28d,1y)": 3}, sex="female"),
        logquad.solve({"q(1y)": 0.04, "z(28d)": 0.6}),
        logquad.solve({"q(28d,5y)": 0.02}, sex="male"),
    ]
    assert result["population"].unique().tolist() == ["one", "many", "two", "again"]
    np.testing.assert_allclose(result["q"], np.concatenate([each["q"] for each in expected]))


def test_a_wide_table_with_decimal_commas_and_gaps(tmp_path):
    text = "Region;q(28d);q(5y)\nNorth;0,02;0,05\nSouth;;0,08\nWest;;\n"
    with pytest.warns(Pyb3Warning, match="row 4: 'West, total': Not solved"):
        result = solve_text(tmp_path, text).query("age == '28d'")
    assert result["status"].tolist() == ["solved", "solved", "missing"]
    assert result["q"].iloc[0] == pytest.approx(0.02)
    assert result["k"].iloc[1] == 0


def test_the_neonatal_use_ignores_the_reported_level():
    table = pd.read_csv(io.StringIO("q(28d),q(5y)\n0.0037,0.011712"))
    assert logquad.solve_table(table, use="neonatal")["q5"][0] == pytest.approx(0.0179, abs=5e-5)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,total,qx,0,30,0.01,,", "row 2, column 'upper_age': '30' is not an age"),
        ("a,total,px,0,28,0.01,,", "row 2, column 'type'"),
        ("a,x,qx,0,28,0.01,,", "row 2, column 'sex'"),
        ("a,total,qx,0,5y,45,,", "row 2, column 'rate': .* not per 1,000"),
        ("a,total,qx,0,5y,0.1,,\na,total,qx,0,5y,0.2,,", "row 3, column 'rate': .* differs"),
        ("a,total,zx,0,28d,0.5,,", "row 2: for 'a, total': z.28d. gives no level"),
        ("", "no rows"),
    ],
)
def test_bad_rows_are_located(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        solve_text(tmp_path, LONG + rows)
