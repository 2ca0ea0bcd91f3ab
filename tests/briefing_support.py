"""Run folders whose files are written by hand, so that each answer is known."""

from datetime import date

import numpy as np
import pandas as pd

import housecon
from housecon import output
from housecon.report.briefing.contents import Briefing
from housecon.report.briefing.folder import RunFolder
from housecon.report.front import Outcome, RunRecord

QUARTERS = pd.period_range("2016Q1", "2025Q3", freq="Q").astype(str).tolist()
FIT = {"fit_to_lean_on": True}
_FILES = {}
EPISODE = ["series", "start", "end", "direction", "ongoing", "gsadf_rejects"]


def doubted(*rules):
    return {"fit_to_lean_on": False, "doubts": [{"rule": rule, "text": f"It fails {rule}."} for rule in rules]}


class Folder:
    def __init__(self, root):
        self.root, self.outcomes = root, []

    def add(self, kind, name, tables=None, **fields):
        outcome = Outcome(kind=kind, name=name, **fields)
        files = {f"{key}.csv": output.csv_bytes(table) for key, table in (tables or {}).items()}
        output.write_files(self.root / outcome.folder, {**files, "report.html": b"<title>A piece</title>"})
        self.outcomes.append(outcome)
        return outcome

    def briefing(self, changes=None, synthetic=False):
        record = RunRecord(data="test data", synthetic=synthetic, outcomes=self.outcomes)
        return Briefing(RunFolder(self.root, record, date(2026, 12, 1)), changes)

    def question(self, key):
        return next(question for question in self.briefing().questions if question.key == key)

    def answer(self, key):
        question = self.question(key)
        assert question.answers, question.lacking
        return question.answers[0]

    def bubbles(self, last, episodes=(), robust=None, name="real_prices", geography="nationwide", labels=QUARTERS):
        """``last`` is each series' final BSADF against a threshold of 1; None if it ends a period early."""
        rows = [
            (code, period, value if period == labels[-1] else 0.0, 1.0)
            for code, value in last.items()
            for period in (labels[:-1] if value is None else labels)
        ]
        tables = {
            "sequences": pd.DataFrame(rows, columns=["series", "period", "bsadf", "threshold"]),
            "episodes": pd.DataFrame(episodes, columns=EPISODE),
        }
        if robust is not None:
            rows = [(code, labels[-1], way and True, way or "") for code, way in robust.items()]
            tables["robust"] = pd.DataFrame(rows, columns=["series", "period", "exuberant_now", "direction"])
        self.add("exuberance", name, tables, title="Prices", data_end=labels[-1], geography=geography)

    def model(self, name, gaps=None, ec="lrhp - fundamental", **fields):
        """A real coefficient file, whose long run has an imposed elasticity. ``gaps`` are in logs, by region."""
        random = np.random.default_rng(0)
        data = pd.DataFrame({"period": QUARTERS, **{n: random.normal(size=len(QUARTERS)) for n in ("lrhp", "x")}})
        spec = {
            "method": "ols",
            "coefficients": {"common": ["a", "c"], "fixed": {"b": 1.6}},
            "define": {"fundamental": "c + b * x"},
            "equations": {"lrhp": "d(lrhp) = a * lag(fundamental - lrhp)"},
            "error_correction": {"ec": ec},
            "labels": {"b": "long-run income elasticity", "x": "income, pounds"},
        }
        if ec not in _FILES:
            _FILES[ec] = housecon.estimate(spec, data)._file.to_bytes()
        rows = [(p, r, "ec", v) for r, own in (gaps or {}).items() for p, v in zip(QUARTERS, own, strict=False)]
        tables = {"error_correction": pd.DataFrame(rows, columns=["period", "region", "variable", "value"])}
        fields = {"fitness": FIT, "geography": "nationwide", "data_end": QUARTERS[-1]} | fields
        (self.root / self.add("model", name, tables, **fields).folder / "coefficients.json").write_bytes(_FILES[ec])

    def forecast(self, growth, ratio=0.8, p_value=0.01, coverage=0.9, fitness=FIT, **fields):
        """Prices have been 200, and are forecast to grow by ``growth`` per cent in a year."""
        rows = []
        for at, origin in enumerate(QUARTERS):
            for region, rate in growth.items():
                for ahead in (1, 2, 3, 4, 5):
                    level, period = 200 + 2 * rate * ahead / 4, str(pd.Period(origin, "Q") + ahead)
                    actual = 200 if at + ahead < len(QUARTERS) else np.nan
                    rows.append((origin, ahead, period, region, "hp", level, actual, level - 10, level + 10, 200))
        keys = ["origin", "horizon", "period", "region", "variable", "forecast", "actual", "p5", "p95", "no_change"]
        scores = pd.DataFrame({"benchmark": ["no_change", "ar4"], "log_ratio": [0.5, ratio]}).assign(
            variable="hp", horizon=4, count=35, log_rmse=0.048, log_p_value=[0.0, p_value], coverage=coverage
        )
        tables = {
            "forecasts": pd.DataFrame(rows, columns=keys),
            "pooled_accuracy": scores,
            "accuracy": pd.concat([scores.assign(region=region, log_rmse=0.06) for region in growth]),
        }
        self.model("current/prices")
        fields |= {"data_end": QUARTERS[-1], "geography": "nationwide", "fitness": fitness}
        self.add("forecast", "current/prices", tables, **fields)

    def scenario(self, name, ends, tables=None, **fields):
        """The ratio is 8 in the baseline, and falls to ``ends`` by 2045. England's region is empty."""
        rows = [
            (str(year), region, "affordability" if region else "england_affordability", 8.0, level)
            for region, end in ends.items()
            for year, level in zip(range(2026, 2046), np.linspace(8, end, 20), strict=True)
        ]
        paths = pd.DataFrame(rows, columns=["period", "region", "variable", "baseline", "scenario"])
        fields = {"title": "More starts", "data_end": "2025", "geography": "official"} | fields
        self.add("scenario", name, {"paths": paths, **(tables or {})}, **fields)

    def whole(self, nationwide=("NT", "NW", "OM", "GL", "SC"), official=("NE", "NW", "E", "SE", "GL")):
        episodes = [("GL", "2024Q1", "2025Q3", "rising", True, True)]
        last = {code: 2.0 * (code == "GL") for code in nationwide}
        self.bubbles(last, episodes, {code: code == "GL" and "rising" for code in nationwide})
        self.model("yusupova2017/prices", {code: np.linspace(0, 0.1, len(QUARTERS)) for code in nationwide})
        self.forecast({code: place + 1 for place, code in enumerate(nationwide)})
        ends = {"": 7.6} | {code: 7 + place / 10 for place, code in enumerate(official)}
        self.scenario("current/starts", ends, estimates=["current/prices"])
        return self
