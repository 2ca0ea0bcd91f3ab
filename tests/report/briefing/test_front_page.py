"""The front page as a whole: its order, its regions' pages, its terminal summary and what changed."""

import html as entities
import pickle
import re
from urllib.parse import unquote

import pandas as pd
import pytest
from briefing_support import Folder, doubted

from housecon import output
from housecon.data.geography import GEOGRAPHIES
from housecon.findings import Finding
from housecon.report.briefing import html, regions, terminal, tiles, work
from housecon.report.briefing.contents import Briefing
from housecon.report.briefing.folder import RunFolder
from housecon.report.briefing.questions import gists
from housecon.report.briefing.regions import Region
from housecon.report.front import Outcome, RunRecord
from housecon.report.text import HEIGHT, WIDTH


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


def words(page):
    return " ".join(
        entities.unescape(re.sub(r"<(style|script)>.*?</\1>|<[^>]*>", " ", page.decode(), flags=re.S)).split()
    )


def test_the_page_and_the_terminal_have_one_order_and_every_link_leads_somewhere(folder):
    folder.whole(("NT", "GL"), ("NE",)).add("model", "absent", status="skipped", lacks=["cci"])
    briefing = pickle.loads(pickle.dumps(folder.briefing()))
    pages, screen = html.pages(briefing, "report.html"), terminal.to_text(briefing)
    order = ["exuberant anywhere", "against fundamentals", "heading", "more building", "earlier run", "it to lean on"]
    for text in (words(pages["report.html"]), screen):
        places = [text.index(phrase) for phrase in (*order, "cci")]
        assert places == sorted(places)
        assert "2025Q3, which is 14 months old" in text
    assert len(screen.splitlines()) <= HEIGHT and max(map(len, screen.splitlines())) <= WIDTH
    output.write_files(folder.root, pages)
    for name, page in pages.items():
        links = re.findall(r'<a[^>]* href="(?!data:)([^"]+)"', page.decode())
        assert links and all((folder.root / name).parent.joinpath(unquote(link)).is_file() for link in links)
    assert "London,exuberant by both tests" in unquote(pages["report.html"].decode())
    note = "This is for the official region North East, not Nationwide's region North"
    assert note in words(pages["regions/nationwide/NT.html"])
    assert 'data-title="Affordability: the official region North East"' in pages["regions/nationwide/NT.html"].decode()
    assert "do not cover London" in words(pages["regions/nationwide/GL.html"])


def test_synthetic_data_have_no_age_and_cannot_be_leaned_on(folder):
    screen = terminal.to_text(folder.whole().briefing(synthetic=True))
    assert screen.count("Do not lean on it: the data are synthetic") == 4
    assert "months old" not in screen
    assert terminal.to_text(folder.briefing()).count("It can be leaned on") == 4


def test_regions_that_share_a_name_keep_their_own_pages(folder):
    questions = folder.whole().briefing().questions
    paths = regions.paths(questions)
    assert paths[Region("nationwide", "NW")] != paths[Region("official", "NW")]

    def sources(*region):
        return [[(s.region.geography, s.region.code) for s in regions.shown(Region(*region), q)] for q in questions]

    assert sources("nationwide", "OM") == [[("nationwide", "OM")]] * 3 + [[("official", "SE"), ("official", "E")]]
    assert sources("official", "NW") == [[("nationwide", "NW")]] * 3 + [[("official", "NW")]]
    assert sources("nationwide", "SC")[3] == []


@pytest.mark.parametrize("geography", GEOGRAPHIES.values(), ids=GEOGRAPHIES)
def test_each_region_has_a_tile_of_its_own_and_overlaps_one_of_the_other_set(geography):
    places = tiles.layout(["GL"], geography.name)
    assert places.keys() == geography.regions.keys()
    assert all(a == b or y != v or abs(x - u) >= 1 for a, (x, y) in places.items() for b, (u, v) in places.items())
    assert places["SC"][1] < places["YH"][1] < places["GL"][1] and places["WW"][0] < places["EM"][0]
    for region in (Region(geography.name, code) for code in geography.regions):
        assert all(o.code in GEOGRAPHIES[o.geography].regions and region in o.overlaps() for o in region.overlaps())


def test_other_areas_are_not_mapped_and_their_names_stay_text(folder):
    names = ["<script>alert(1)</script>", "../../up", "$x$ \x1b[2J"]
    folder.bubbles(
        dict.fromkeys(names, 2), [(n, "2025Q3", "2025Q3", "rising", True, True) for n in names], geography="other"
    )
    pages = html.pages(folder.briefing(), "report.html")
    assert sorted(pages) == [*(f"regions/areas/{n}.html" for n in (1, 2, 3)), "report.html"]
    assert not any(b"<script>alert" in page for page in pages.values())
    assert "(not a map)" in words(pages["report.html"])
    assert names[0] in words(pages["report.html"])


@pytest.mark.parametrize(
    ("count", "geography", "titles"),
    [(1, None, ["The test for exuberance"]), (60, "districts", ["Episodes in 20 of 60 areas, any under way first"])],
)
def test_one_series_or_very_many_have_no_map_and_no_pages(folder, count, geography, titles):
    folder.bubbles({f"E0700{n:04}": 0 for n in range(count)}, geography=geography)
    assert [chart.title for chart in folder.answer("exuberance").charts] == titles
    assert list(html.pages(folder.briefing(), "report.html")) == ["report.html"]


def test_skipped_work_is_grouped_by_series_and_fit_models_come_first(folder):
    folder.add("model", "a", status="skipped", lacks=["rent", "cci", "stock"])
    folder.add("model", "b", status="skipped", lacks=["cci"])
    folder.add("scenario", "c", status="skipped", detail="a, which failed")
    folder.add("model", "d", fitness=doubted("faults", "faults", "signs"))
    folder.add("model", "e", fitness={"fit_to_lean_on": True})
    folder.add("model", "f")
    record = folder.briefing().record
    assert [(list(want.series), list(want.work)) for want in work.missing_data(record)] == [
        (["cci"], ["a", "b"]),
        (["rent", "stock"], ["a"]),
        (["a, which failed"], ["c (scenario)"]),
    ]
    rows = [(row.piece.name, row.reason) for row in work.model_rows(record)]
    assert rows == [("e", ""), ("d", "fails tests; wrong sign"), ("f", "not judged")]


def test_what_changed_sets_each_answer_beside_the_earlier_one_and_gives_the_cause(folder):
    moves = pd.DataFrame(
        {
            "model": ["current/prices", "current/prices", "other"],
            "from_revisions": [0.3, 0, 10],
            "from_new_data": [-0.05, 0, 60],
            "from_model": 0,
            "std_error": [0.1, 1, 100],
            "change_in_std_errors": [2.5, 0, 0.7],
        }
    )
    tables = {
        "changes": moves,
        "series": pd.DataFrame({"variable": ["hp", "hp", "cpi"], "added": 4, "revised": [2, 2, 0], "rebased_by": None}),
        "prediction": pd.DataFrame({"model": ["other", "other", "current/prices"], "p_value": [0.01, 0.5, 0.01]}),
        "episode_changes": pd.DataFrame({"test": ["real_prices", "rents"], "change": ["appeared", "vanished"]}),
    }
    changes = folder.whole().add("changes", "", tables, earlier_answers={"outlook": "+9.0% in the year to 2025Q3"})
    briefing = folder.briefing(changes)
    assert briefing.changed == (
        "Of the 2 series that the models read, 2 gained values and 1 was revised. 1 of 3 coefficients moved by over a"
        " standard error, mostly from revised data. The new periods break from the earlier fit of current/prices."
    )
    bubbles, _, forecast, _ = briefing.answer_changes
    assert (bubbles.before, bubbles.why) == ("none on record", "Episodes: 1 appeared.")
    assert (forecast.before, forecast.now) == ("+9.0% in the year to 2025Q3", "+3.0% in the year to 2026Q3")
    assert forecast.why == "Its coefficients moved by up to 2.5 standard errors, mostly from revised data."


def test_an_earlier_run_that_recorded_no_geography_or_dates_still_gives_its_answers(folder):
    folder.bubbles({"GL": 0, "SC": 0})
    record = RunRecord(data="old", outcomes=[Outcome(kind="exuberance", name="real_prices")])
    assert gists(RunFolder(folder.root, record)) == {"exuberance": "exuberant in none of 2 series at 2025Q3"}


def test_warnings_about_the_data_come_before_the_answers_and_a_few_faults_are_told(folder):
    folder.bubbles({"GL": 0})
    folder.add("model", "ours", fitness=doubted("faults"), proxies=["rent"])
    findings = [Finding("OLD COPY of prices.xls."), Finding("Two files are new.", "note")]
    briefing = Briefing(RunFolder(folder.root, RunRecord(data="x", findings=findings, outcomes=folder.outcomes)), None)
    pages = html.pages(briefing, "report.html")
    for text in (terminal.to_text(briefing), *map(words, pages.values())):
        assert text.index("OLD COPY") < text.index("Are prices exuberant")
    for text in (terminal.to_text(briefing), words(pages["report.html"])):
        assert "Two files are new." in text and "It fails faults." in text
    assert "ours \u2020" in words(pages["report.html"])


def test_a_second_test_s_proxies_are_named_beside_its_answer(tmp_path):
    folder = Folder(tmp_path)
    for name in ("real_prices", "monthly"):
        folder.bubbles({"GL": 0}, name=name, geography=None)
    folder.outcomes[1] = folder.outcomes[1].model_copy(update={"proxies": ["hp"]})
    briefing = folder.briefing()
    assert b"It rests on proxies for hp." in html.pages(briefing, "report.html")["report.html"]
    assert "Prices (with proxies): not exuberant" in terminal.to_text(briefing)
