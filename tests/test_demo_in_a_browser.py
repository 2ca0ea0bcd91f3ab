"""The whole demo, and one report of each kind that it makes, opened in a real browser."""

import json
import re

import browser
import pandas as pd

import housecon
from housecon.language.model import load_model

KINDS = [
    "",
    "coverage",
    "changes",
    "exuberance/real_prices",
    "forecasts/current/prices",
    "models/yusupova2017/prices",
    "models/meen2011/tenure",
    "models/fingleton2009/table3_ml",
    "scenarios/current/starts",
    "scenarios/fingleton2009/london_employment",
]


def test_the_demo_runs_everything_and_its_reports_work_in_a_browser(run, tmp_path, monkeypatch):
    monkeypatch.setattr("housecon.workflow.outlook.ORIGINS", "2020:")
    out = tmp_path / "demo"
    assert run("demo", "--out", out).status == 0
    outcomes = pd.DataFrame(json.loads((out / "run.json").read_text(encoding="utf-8"))["outcomes"])
    assert "status" not in outcomes, "nothing is skipped and nothing fails"
    assert set(outcomes.name[outcomes.kind == "model"]) == {
        name for name in housecon.models().index if load_model(name).spec.run
    }
    assert len(pd.read_csv(out / "changes/changes.csv").dropna(subset="from_revisions")) > 100
    for path in (path for path in out.rglob("*") if path.suffix in (".csv", ".html") and "data" not in path.parts[-5:]):
        text = path.read_text(encoding="utf-8")
        assert "synthetic" in text or len(text.splitlines()) == 1, path
    links = re.findall(r'<a href="([^"#]+)', (out / "report.html").read_text(encoding="utf-8"))
    assert len(links) > len(outcomes) and all((out / link).is_file() for link in links)

    found = {}
    with browser.tab() as page:
        for report in [*(out / kind / "report.html" for kind in KINDS), min(out.glob("regions/*/*.html"))]:
            found[str(report.relative_to(out))] = browser.problems(page, report)
            assert page.locator(".chart").count() == page.locator(".chart a[download]").count() > 0, report
    assert {name: problems for name, problems in found.items() if problems} == {}
