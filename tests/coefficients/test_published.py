"""A paper's table, joined to the model file beside it."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

import housecon
from housecon import shipped
from housecon.coefficients.file import read_coefficients

MODEL = """\
method = "ols"
frequency = "annual"
published = "line.published.json"
[coefficients]
common = ["a", "b"]
[equations]
y = "y = a + b*x"
"""
TABLE = """\
source,"Smith (1990), Table 1"
sample,1981 to 1990

name,estimate,std_error,t,note
a,1.5,(0.5)
b,-2,,4.0,unsigned

equation,residual_sd,observations,r2
y,0.3,10,0.9
"""
DATA = pd.DataFrame({"period": range(2001, 2007), "x": [1.0, 3, 2, 5, 4, 7], "y": [0.0, -4, -3, -9, -6, -12]})


@pytest.fixture
def paper(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = Path("estimation/smith")
    folder.mkdir(parents=True)
    (folder / "line.toml").write_text(MODEL)
    (folder / "line.published.csv").write_text(TABLE)
    return folder


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def solve(source="smith/line", **keys):
    result = housecon.simulate(source, DATA, period="2002:2002", **keys)
    return result.paths.set_index("variable").baseline["y"], " ".join(result.findings)


def test_what_is_not_printed_is_worked_out(paper):
    file = read_coefficients("smith/line")
    assert file.table().iloc[:, :4].to_numpy().tolist() == [["a", 1.5, 0.5, 3.0], ["b", -2.0, 0.5, -4.0]]
    assert (file.source, file.sample, file.frequency) == ("Smith (1990), Table 1", "1981:1990", "annual")
    assert (file.observations, file.residual_covariance.values) == ({"y": 10}, [[0.09]])
    assert json.loads(file.to_bytes())["extras"] == {"equations": {"y": {"r2": 0.9}}}


@pytest.mark.parametrize("ending", ["", ".published.json", ".published.csv"])
def test_every_name_for_the_table(paper, ending):
    assert solve(f"smith/line{ending}")[0] == solve(None, scenario={"models": [f"smith/line{ending}"]})[0] == -4.5
    if ending:
        assert solve(paper.resolve() / f"line{ending}")[0] == -4.5


def test_an_edit_to_the_model_changes_a_simulation(paper):
    edit(paper / "line.toml", "b*x", "b*x(-1)")
    assert solve()[0] == 1.5 - 2 * 1


def test_a_value_that_the_model_fixes_replaces_the_papers_and_says_so(paper):
    edit(paper / "line.toml", '["a", "b"]', '["a"]\nfixed = { b = -1.0 }')
    value, findings = solve()
    assert value == 1.5 - 3 and "fixes b at -1.0, which replaces the published -2.0" in findings


def test_a_projects_model_is_joined_to_the_shipped_table(tmp_path, monkeypatch):
    text = shipped.find("meen2011/prices").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    Path("estimation/meen2011").mkdir(parents=True)
    Path("estimation/meen2011/prices.toml").write_text(re.sub('title = ".*"', 'title = "Ours"', text), encoding="utf-8")
    assert read_coefficients("meen2011/prices").resolved.title == "Ours"


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({'"b"': '"slope"', "b*x": "slope*x"}, "line 6: b is not a coefficient of .*line.toml"),
        ({'"b"': '"b", "c"', "b*x": "b*x + c*x(-1)"}, "line.toml uses c, which the table lacks"),
        ({', "b"]': ']\nregional = ["b"]'}, "line 6: b is not a coefficient"),
        ({"b*x": "b*x + dummies(x)"}, r"has dummies\(x\), and the table lacks them"),
        ({'y = "y': 'z = "y'}, "line 9: y is not an equation"),
    ],
)
def test_what_the_model_and_the_table_do_not_share_is_named(paper, edits, message):
    for old, new in edits.items():
        edit(paper / "line.toml", old, new)
    with pytest.raises(housecon.InputError, match=message):
        solve()


def test_a_model_with_a_new_term_is_still_estimated_beside_the_papers_numbers(paper):
    edit(paper / "line.toml", '"b"', '"b", "c"')
    edit(paper / "line.toml", "b*x", "b*x + c*x^2")
    assert any("of 2 estimates are within" in text for text in housecon.estimate("smith/line", DATA).findings)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.5", "l.5", "line 5: the estimate 'l.5' is not a number"),
        ("b,-2,,4.0", "b,2,,-4.0", "line 6: the t ratio is negative"),
        ("b,-2,,4.0,unsigned", "b,-2,5,,4,0", "line 6: the cells do not match"),
        ("b,-2", "a,-2", "line 6: a is also on line 5"),
        ("std_error", "std_err", "line 4: 'std_err' is not a column"),
        ("sample", "sampel", "line 2: a line cannot start with 'sampel'"),
        ("1981 to 1990", "83.93472222", "line 2: a spreadsheet has turned"),
        ("0.3,10", "0.3,10.5", "line 9: observations is '10.5'"),
    ],
)
def test_a_slip_is_reported_by_its_line(paper, old, new, message):
    edit(paper / "line.published.csv", old, new)
    with pytest.raises(housecon.InputError, match=message):
        read_coefficients("smith/line")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_saved_by_a_european_spreadsheet(paper, encoding):
    expected = read_coefficients("smith/line").model_dump(exclude={"provenance"})
    lines = ["source;Smith (1990), Table 1;;;", "sample;1981 to 1990;;;", ";;;;", "name;estimate;std_error;t;note"]
    lines += ["a;1,5;0,5;;", "b;-2;;4;unsigned", ";;;;", "equation;residual_sd;observations;r2;", "y;0,3;10;0,9;"]
    (paper / "line.published.csv").write_bytes("\r\n".join(lines).encode(encoding))
    assert read_coefficients("smith/line").model_dump(exclude={"provenance"}) == expected


def test_the_table_is_an_input(paper):
    assert "line.published.csv" in read_coefficients("smith/line").provenance.inputs
    with pytest.raises(housecon.InputError):
        housecon.export("smith/line", paper / "line.published.csv")
    assert (paper / "line.published.csv").read_text() == TABLE


def test_a_whole_file_keeps_its_own_model_and_warns_if_the_one_beside_it_differs(paper):
    (paper / "line.published.json").write_bytes(read_coefficients("smith/line").to_bytes())
    assert "line.published.csv is not read" in solve()[1]
    (paper / "line.published.csv").unlink()
    assert "own copy" not in solve()[1]
    edit(paper / "line.toml", "b*x", "b*x(-1)")
    value, findings = solve()
    assert value == -4.5 and "line.toml differs from it in equations" in findings
    assert b"own copy" in housecon.export("smith/line", "line.tex").read_bytes()


def test_an_estimate_stands_alone(paper):
    housecon.estimate("smith/line", DATA).save("fit")
    before = solve("fit")
    paper.rename("gone")
    assert solve("fit") == before


def test_a_p_value_in_brackets_is_not_negative(paper):
    edit(paper / "line.published.csv", "t,note\na,1.5,(0.5)\nb,-2,,4.0,unsigned", "p_value\na,1.5,(0.5),(0.03)\nb,-2")
    assert read_coefficients("smith/line").coefficients[0].p_value == 0.03


@pytest.mark.parametrize("text", ["-0.03", "3.1", "0.5%"])
def test_a_p_value_that_is_no_probability_is_refused(paper, text):
    edit(paper / "line.published.csv", "t,note\na,1.5,(0.5)\nb,-2,,4.0,unsigned", f"p_value\na,1.5,(0.5),{text}\nb,-2")
    with pytest.raises(housecon.InputError, match="line 5: the p-value"):
        read_coefficients("smith/line")
