"""Users' text stays text in a CSV file."""

import csv
import io

import numpy as np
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


def test_a_table_is_written_as_the_csv_module_writes_it():
    random = np.random.default_rng(0)
    edges = [0.0, -0.0, 1e-4, 9.99e-5, 1e15, 1e16, 123456789012345.6, 5e-324, np.inf, -np.inf, np.nan, 3.0]
    numbers = [*edges, *(random.normal(size=5000) * 10.0 ** random.integers(-8, 20, 5000)).tolist()]
    words = random.choice(["plain", "a,b", 'say "so"', "two\nlines", " padded ", ""], len(numbers)).tolist()
    frame = pd.DataFrame({"x, y": numbers, "word": words, "count": range(len(numbers))})
    for table in (frame, frame[["word"]], frame[:0]):
        expected = io.StringIO()
        csv.writer(expected, lineterminator="\n").writerows([table.columns, *table.to_numpy(object, na_value="")])
        assert output.csv_bytes(table).decode() == expected.getvalue()
