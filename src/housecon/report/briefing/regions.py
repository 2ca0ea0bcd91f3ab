"""Which answers go on each region's page.

Nationwide's regions and the official ones have separate pages. Where a question is answered only for the other set,
a page shows the regions that it overlaps, and says so.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from housecon.data.geography import NATIONWIDE, OFFICIAL, display_name
from housecon.report.briefing.answer import Answer, RegionalAnswer
from housecon.report.briefing.questions import BriefingQuestion
from housecon.report.briefing.tiles import MOST_TILES

FOLDER = "regions"
_OVERLAPS = ("NT", "NE"), ("EA", "E"), ("OSE", "SE"), ("OSE", "E"), ("OM", "SE"), ("OM", "E")
"""Pairs of a Nationwide region and an official region that overlap but have different codes."""
_OTHER = {NATIONWIDE.name: OFFICIAL.name, OFFICIAL.name: NATIONWIDE.name}
_SETS = {NATIONWIDE.name: "Nationwide's regions", OFFICIAL.name: "Official regions", "districts": "Districts"}
_PLAIN_CODE = re.compile(r"[A-Z][A-Z]|OSE|[A-Z]\d*")


@dataclass(frozen=True)
class Region:
    geography: str
    code: str

    @property
    def name(self) -> str:
        return display_name(self.code, self.geography)

    @property
    def described(self) -> str:
        whose = {NATIONWIDE.name: "Nationwide's region", OFFICIAL.name: "the official region"}
        return f"{whose.get(self.geography, 'the area')} {self.name}"

    @property
    def family(self) -> str:
        return _SETS.get(self.geography, "Areas")

    def overlaps(self) -> list["Region"]:
        if not (other := _OTHER.get(self.geography)):
            return []
        pairs = _OVERLAPS if other == OFFICIAL.name else [pair[::-1] for pair in _OVERLAPS]
        return [Region(other, code) for code in [b for a, b in pairs if a == self.code] or [self.code]]


@dataclass(frozen=True)
class RegionSection:
    region: Region
    """The page's own region, or one that overlaps it."""
    answer: Answer
    own: RegionalAnswer


def paths(questions: Sequence[BriefingQuestion]) -> dict[Region, str]:
    """The path of the page of each region that has an answer. Users' area names are never used as file names."""
    answers = [answer for question in questions for answer in question.answers if len(answer.regions) <= MOST_TILES]
    found = [Region(kind, code) for a in answers if (kind := a.sources[0].geography) for code in a.regions if code]
    pages, counts = {}, Counter[str]()
    for region in sorted(dict.fromkeys(found), key=lambda region: (region.geography, region.name)):
        folder = region.geography if region.geography in _SETS else "areas"
        counts[folder] += 1
        plain = folder != "areas" and _PLAIN_CODE.fullmatch(region.code)
        pages[region] = f"{FOLDER}/{folder}/{region.code if plain else counts[folder]}.html"
    return pages


def shown(region: Region, question: BriefingQuestion) -> list[RegionSection]:
    def of(place: Region) -> list[RegionSection]:
        return [
            RegionSection(place, answer if own.doubts is None else replace(answer, doubts=own.doubts), own)
            for answer in question.answers
            if answer.sources[0].geography == place.geography and (own := answer.regions.get(place.code))
        ]

    return of(region) or [each for other in region.overlaps() for each in of(other)]
