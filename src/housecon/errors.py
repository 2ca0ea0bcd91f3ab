"""The exceptions, and the helpers that word them. Every error gives a place, a cause and a remedy."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class HouseconError(Exception):
    """Something that the user can mend. The command line prints it without a traceback."""

    exit_status = 1

    def __init__(self, cause: str, remedy: str, place: str = "") -> None:
        super().__init__(cause, remedy, place)
        self.cause, self.remedy, self.place = cause, remedy, place

    def __str__(self) -> str:
        # A long chain of places, such as files that include one another, is shortened to its first and last three.
        steps = self.place.split(", ")
        place = ", ".join(steps if len(steps) <= 16 else [*steps[:3], "...", *steps[-3:]])
        return f"{place + ': ' if place else ''}{self.cause}\n{self.remedy}"


class InputError(HouseconError, ValueError):
    """A file, model or argument is wrong."""

    exit_status = 2


class MissingSeriesError(InputError):
    """The data lack whole series. `run` skips any work that raises this, and reports which series were missing."""

    def __init__(self, cause: str, remedy: str, place: str = "", *, series: Iterable[str] = ()) -> None:
        super().__init__(cause, remedy, place)
        self.series = list(series)


class NumericalError(HouseconError):
    """The input was well formed, but the calculation has no trustworthy answer."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put ``place`` in front of the place of any error raised inside, unless it is there already."""
    try:
        yield
    except HouseconError as error:
        if not error.place.startswith(str(place)):
            error.place = f"{place}, {error.place}" if error.place else str(place)
        raise


def did_you_mean(word: str, candidates: Iterable[str]) -> str:
    """A sentence that suggests the nearest candidate, with a trailing space; empty if none is near."""
    by_folded = {candidate.casefold(): candidate for candidate in candidates}
    near = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.5)
    return f"Did you mean '{by_folded[near[0]]}'? " if near else ""


def listing(items: Iterable[object], most: int = 12) -> str:
    """``a, b and c``, cut short after ``most`` items."""
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most} more"
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]])) or "none"
