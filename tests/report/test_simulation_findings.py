"""The sentences of a simulation's report, on models that can be solved by hand."""

import pandas as pd

import housecon


def test_a_target_s_sum_over_regions_leaves_out_their_total():
    starts = {"GL": 10.0, "SC": 30.0, "UK": 40.0}
    rows = [(year, region, value) for year in (2020, 2021) for region, value in starts.items()]
    data = pd.DataFrame(rows, columns=["period", "region", "starts"])
    model = {"identities": {"y": "starts + starts[UK]"}}
    target = {"variable": "y", "region": "GL", "value": 75, "instrument": "starts"}
    result = housecon.simulate(model, data, period="2021:2021", scenario={"target": [target]})
    (sentence,) = (text for text in result.findings if "summed over regions" in text)
    assert "a rise of 50%" in sentence
    assert "That is 20 more in the average year" in sentence
