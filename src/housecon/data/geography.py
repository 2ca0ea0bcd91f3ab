"""Geographies: which regions there are, in what order, and what the publishers call them."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property, lru_cache

from housecon.data.cells import without_notes
from housecon.errors import InputError, did_you_mean

GSS_CODE = re.compile(r"[EWSNK]\d{8}", re.IGNORECASE)
AREA_CODE = re.compile(rf"{GSS_CODE.pattern}|(TL|UK)[B-NZ]([0-9Z][0-9A-Z]?)?", re.IGNORECASE)
"""A GSS code, or an ITL or NUTS code."""
DISTRICT_CODE = re.compile(r"(E0[6-9]|W06|S12|N09)\d{6}")
_MISSPELT = 0.85
"""The similarity to a region's name (difflib's ratio) from which a word is taken for a misspelling of it."""
_COMPASS = re.compile("north|south|east|west|e|")


@lru_cache(maxsize=2**18)
def fold(name: str) -> str:
    """A name without its case, punctuation, small words and footnote marks."""
    if AREA_CODE.fullmatch(name):
        return name.casefold()
    text = re.sub(r"\[[^]]*\]|\((england|\d)\)|(?<=[a-z]{3}) ?\d(,\d)*$", "", name.casefold().replace("_", " "))
    return re.sub(r"\b(and|the|of|region)\b|[^a-z0-9]", "", text)


@dataclass(frozen=True)
class Geography:
    name: str
    regions: Mapping[str, tuple[str, ...]]
    """Each code with its names, the preferred one first."""
    totals: Mapping[str, tuple[str, ...]]
    """Areas that can be referred to, but that overlap the regions and so are no part of a system."""

    @cached_property
    def _codes(self) -> dict[str, str]:
        areas = {**self.totals, **self.regions}
        return {fold(name): code for code, names in areas.items() for name in (code, *names)}

    def code(self, name: str) -> str | None:
        return self._codes.get(fold(name))


_YORKSHIRE = ("Yorks & Hside", "Yorkshire & Humberside", "Yorks & Humber", "Yorks & Humberside", "Yorkshire", "Y&H")
_SHARED = {
    "NW": (
        "North West",
        "N West",
        "North West and Merseyside",
        "North West (including Merseyside)",
        "E12000002",
        "TLD",
        "UKD",
    ),
    "YH": ("Yorkshire and the Humber", *_YORKSHIRE, "E12000003", "TLE", "UKE"),
    "EM": ("East Midlands", "East Mids", "E Midlands", "E Mids", "E12000004", "TLF", "UKF"),
    "WM": ("West Midlands", "West Mids", "W Midlands", "W Mids", "E12000005", "TLG", "UKG"),
    "GL": ("London", "Greater London", "E12000007", "TLI", "UKI"),
    "SW": ("South West", "S West", "E12000009", "TLK", "UKK"),
    "WW": ("Wales", "Cymru", "Wales / Cymru", "W92000004", "W99999999", "TLL", "UKL"),
    "SC": ("Scotland", "S92000003", "S99999999", "TLM", "UKM"),
    # ONS's house price tables give N92000001.
    "NI": ("Northern Ireland", "N Ireland", "N92000002", "N92000001", "N99999999", "TLN", "UKN"),
}
_OTHERS = {
    "NT": ("North", "Northern"),
    "EA": ("East Anglia", "E Anglia"),
    "OSE": ("Outer South East", "Outer S East", "Outer SE"),
    "OM": ("Outer Metropolitan", "Outer Met"),
    "NE": ("North East", "N East", "E12000001", "TLC", "UKC"),
    "E": ("East of England", "East", "Eastern", "E12000006", "TLH", "UKH"),
    "SE": ("South East", "S East", "E12000008", "TLJ", "UKJ"),
}
_TOTALS = {
    "ENG": ("England", "E92000001", "TLB"),
    "EW": ("England and Wales", "K04000001"),
    "GB": ("Great Britain", "K03000001"),
    "UK": ("United Kingdom", "K02000001"),
}
_TOTAL = re.compile(
    "(column|grand)?totals?|all(areas|regions|districts|localauthorities)"
    "|(all|total)?(england(wales)?|(great)?britain|unitedkingdom(greatbritainnorthernireland)?|uk|gb)(all|total|average)?"
)
"""The names of totals, as `fold` leaves them."""
_COUNTRIES = (
    "us usa unitedstates canada australia newzealand japan china korea southkorea ireland france germany italy spain "
    "portugal netherlands belgium switzerland austria sweden norway denmark finland poland greece southafrica "
    "euroarea fr it es nl ie jp au nz"
)
_FOREIGN = frozenset(_COUNTRIES.split())
"""Foreign countries that show a table to be international. No British area has any of these names or codes."""
_MERGED = {"SOUTH": ("South (South East and East)",), "NORTH": ("North (North East and North West)",)}
_NAMES = {**_SHARED, **_OTHERS, **_TOTALS, **_MERGED}

NATIONWIDE = Geography(
    "nationwide",
    {c: _NAMES[c] for c in ("NT", "YH", "NW", "EM", "WM", "EA", "OSE", "OM", "GL", "SW", "WW", "SC", "NI")},
    _TOTALS,
)
OFFICIAL = Geography(
    "official",
    {c: _NAMES[c] for c in ("NE", "NW", "YH", "EM", "WM", "E", "GL", "SE", "SW", "WW", "SC", "NI")},
    {**_MERGED, **_TOTALS},
)
GEOGRAPHIES = {geography.name: geography for geography in (NATIONWIDE, OFFICIAL)}


def standard(area: str) -> str:
    """``NE`` for ``E12000001`` or ``TLC``. Any other area is left as it is."""
    return (OFFICIAL.code(area) or area.upper()) if AREA_CODE.fullmatch(area) else area


def is_region(name: str) -> bool:
    """Whether this is some publisher's name or code for a UK region or country."""
    return any(known.code(name) for known in GEOGRAPHIES.values())


def is_area(name: str) -> bool:
    return bool(AREA_CODE.fullmatch(name)) or is_region(name)


def identify(
    names: Sequence[str], geography: str | None = None, place: Callable[[str], str] = lambda name: ""
) -> tuple[str, list[str]]:
    """The geography of a set of areas, and their codes. ``place`` says where a name stands in its file.

    Besides the two sets of regions there are ``districts`` (GSS codes) and ``other``, whose names are kept,
    but for their case. Names that fit both sets of regions give ``regions``, which mixes with neither. Where a table
    of codes has several levels, naming a geography picks one, and the code of any other area is empty.
    """
    coded = any(AREA_CODE.fullmatch(name) and not is_region(name) for name in names)
    if coded and geography != "other":
        codes = [OFFICIAL.code(name) or standard(name) for name in names]
        if geography == "districts":
            return geography, [code if DISTRICT_CODE.fullmatch(code) else "" for code in codes]
        if geography == OFFICIAL.name:
            return geography, [OFFICIAL.code(code) or "" for code in codes]
        if geography is None:
            return "districts" if any(map(DISTRICT_CODE.fullmatch, codes)) else "other", codes
    chosen = geography or _likeliest_geography(names)
    known = GEOGRAPHIES.get(OFFICIAL.name if chosen == "regions" else chosen)
    if known is None:
        names = [without_notes(name) or name for name in names]
        spelt = {name.casefold(): name for name in sorted(names, key=lambda name: (name.istitle(), name))}
        return chosen, [spelt[name.casefold()] for name in names]
    for name in names:
        if not known.code(name):
            near = did_you_mean(name, (spellings[0] for spellings in known.regions.values()))
            remedy = f'{near}Correct it, or set `geography` in a manifest: "other" keeps all names as they are.'
            raise InputError(f"'{name}' is not one of the {known.name} regions.", remedy, place(name))
    return chosen, [str(known.code(name)) for name in names]


def unknown_regions(names: Sequence[str], geography: str | None = None, *, misspelt: bool = True) -> list[str]:
    """The names in a table of regions that are no region. Likely misspellings are listed only with ``misspelt``."""
    if any(AREA_CODE.fullmatch(name) and not is_region(name) for name in names):
        return []
    chosen = geography or _likeliest_geography(names)
    found = [name for name in names if not is_region(name)] if chosen in (*GEOGRAPHIES, "regions") else []
    if len(found) > len(names) / 2:
        return []
    spellings = [fold(name) for spelt in _NAMES.values() for name in spelt] if found else []
    return [name for name in found if misspelt or not get_close_matches(fold(name), spellings, 1, _MISSPELT)]


def are_standard_regions(names: Sequence[str]) -> bool:
    """Whether these are the Standard Statistical Regions, which have a North, an East Anglia and one South East."""
    official, nationwide = ({known.code(name) for name in names} for known in (OFFICIAL, NATIONWIDE))
    old = "EA" in nationwide or ({"NT", "NW"} <= nationwide and not {"NE", "E"} & official)
    return old and "SE" in official and not {"OM", "OSE"} & nationwide


def _likeliest_geography(names: Sequence[str]) -> str:
    """The geography that most of these names belong to. Bare compass points, such as North, do not decide it."""
    if all(known._codes.keys().isdisjoint(map(fold, names)) for known in GEOGRAPHIES.values()):
        return "other"
    if are_standard_regions(names):
        return "other"
    specific = [name for name in names if not _COMPASS.fullmatch(fold(name))]
    fits = {key: sum(known.code(n) not in (None, *_MERGED) for n in names) for key, known in GEOGRAPHIES.items()}
    best = max(reversed(fits), key=fits.__getitem__)
    sure = sum(map(is_region, specific))
    if not sure or (fits[best] < len(names) and (sure < 2 or 3 * sure < 2 * len(specific))):
        return "other"
    return "regions" if min(fits.values()) == len(names) else best


def is_total(code: str, geography: str | None) -> bool:
    """Whether this is the name or code of an area that is made of others. See `totals` for the one exception."""
    if geography == "districts":
        return not DISTRICT_CODE.fullmatch(code)
    if geography in GEOGRAPHIES:
        return code in GEOGRAPHIES[geography].totals
    coded = standard(code) if AREA_CODE.fullmatch(code) else code.upper()
    return coded in _TOTALS or bool(_TOTAL.fullmatch(fold(code)))


def totals(codes: Sequence[str], geography: str | None) -> list[str]:
    """The totals among ``codes``. Beside foreign countries, the widest part of the United Kingdom is not one."""
    found = [code for code in codes if is_total(code, geography)]
    if found and geography in (None, "other") and any(fold(code) in _FOREIGN for code in codes):
        home = {OFFICIAL.code(code): code for code in found}
        widest = next((home[code] for code in reversed(_TOTALS) if code in home), None)
        return [code for code in found if code != widest]
    return found


def areas(codes: Sequence[str], geography: str | None) -> tuple[str, ...]:
    """``codes`` without the totals, unless there is nothing else."""
    wholes = set(totals(codes, geography))
    return tuple(code for code in codes if code not in wholes) or tuple(codes)


def in_order(codes: Iterable[str], geography: str | None) -> tuple[str, ...]:
    """Distinct codes in the publisher's order, or else sorted, so that the order of rows changes nothing."""
    known = GEOGRAPHIES.get(geography or "")
    rank = {code: place for place, code in enumerate([*known.regions, *known.totals] if known else [])}
    return tuple(sorted(set(codes), key=lambda c: (rank.get(c, len(rank)), c.zfill(20) if c.isdigit() else c)))


def find(name: str, codes: Sequence[str], geography: str | None) -> str:
    """The one of ``codes`` that a model or scenario means by ``name``."""
    known = GEOGRAPHIES.get(geography or "", OFFICIAL)
    for candidate in (name, known.code(name) or name):
        if candidate in codes:
            return candidate
    if (meant := known.code(name)) in _TOTALS:  # Beside areas of no known geography, a total keeps its own spelling.
        for code in (code for code in codes if known.code(code) == meant):
            return code
    shown = " ".join(codes[:20]) if any(codes) else "none"
    raise InputError(f"the data have no region '{name}'.", f"{did_you_mean(name, codes)}Their regions: {shown}.")


def display_name(code: str, geography: str | None) -> str:
    """``London`` for ``GL``."""
    return _NAMES[code][0] if geography in (*GEOGRAPHIES, "regions") and code in _NAMES else code
