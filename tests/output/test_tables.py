"""Users' text stays text in a CSV file."""

import pandas as pd

from housecon import output


def test_csv_text_is_inert_and_comes_back_unchanged(tmp_path):
    frame = pd.DataFrame({"name": ["=1+1", "'quoted", "-5", "NA", "", "@x"], "value": [-0.1, 1 / 3, 1e-300, 2, 3, 4]})
    (tmp_path / "t.csv").write_bytes(output.csv_bytes(frame))
    assert (tmp_path / "t.csv").read_text().splitlines()[1] == "'=1+1,-0.1"
    assert output.read_own_csv(tmp_path / "t.csv", ("name",)).to_dict() == frame.to_dict()


def test_a_number_in_a_column_that_also_has_text_stays_a_number():
    frame = pd.DataFrame({"value": ["urban", -1.5e-05, -2e20, "-1e-05"]})
    assert output.csv_bytes(frame).decode().split() == ["value", "urban", "-1.5e-05", "-2e+20", "'-1e-05"]
