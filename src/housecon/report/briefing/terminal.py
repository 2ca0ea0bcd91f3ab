"""The front page on one screen of a terminal."""

import textwrap
from collections.abc import Iterator

from housecon.errors import listing
from housecon.report.briefing.contents import MOST_DETAILED, Briefing
from housecon.report.briefing.work import label
from housecon.report.page import SYNTHETIC
from housecon.report.text import WIDTH, joined

_MOST_ALERTS = 3


def _wrap(text: str, bullet: str = "", most: int | None = None) -> list[str]:
    wrapper = textwrap.TextWrapper(
        WIDTH, bullet, " " * len(bullet), break_on_hyphens=False, max_lines=most, placeholder=" ..."
    )
    return wrapper.wrap(text)


def _questions(briefing: Briefing) -> Iterator[str]:
    for number, question in enumerate(briefing.questions, 1):
        if not question.answers:
            yield from _wrap(f"{question.text} No answer. {question.lacking}", f"{number}. ", 3)
            continue
        answer, *others = question.answers
        yield from _wrap(f"{question.text} (data to {briefing.dated(answer.sources[0])})", f"{number}. ")
        yield from _wrap(answer.sentence, "   ")
        for other in others[:2]:
            title = (other.sources[0].title or other.sources[0].name) + " (with proxies)" * bool(other.proxies)
            yield from _wrap(f"{title}: {other.gist}.", "   ", 2)
        rests = " and ".join(["proxies"] * bool(answer.proxies) + ["an imposed long run"] * bool(answer.imposed))
        yield from _wrap(f"{answer.verdict}: {answer.reason}.{f' Rests on {rests}.' * bool(rests)}", "   ")


def _alerts(briefing: Briefing) -> Iterator[str]:
    for text in (*briefing.failures[:_MOST_ALERTS], *briefing.data_warnings[:_MOST_ALERTS]):
        yield from _wrap(text, "! ")
    if more := [o.name or o.kind for o in briefing.having("failed")[_MOST_ALERTS:]]:
        yield from _wrap(f"FAILED too: {listing(more, len(more))}.", "! ")
    if count := len(briefing.data_warnings[_MOST_ALERTS:]):
        yield f"! The report has {count} more warning{'s' * (count > 1)} about the data."


def _models(briefing: Briefing) -> Iterator[str]:
    fit, others = ([row for row in briefing.models if row.fit == side] for side in (True, False))
    if briefing.models:
        names = f": {listing((label(row.piece) for row in fit), 4)}" * bool(fit)
        yield from _wrap(f"Fit to lean on: {len(fit)} of {len(briefing.models)}{names}.", most=2)
    for row in others if len(others) <= MOST_DETAILED else ():
        yield from _wrap(f"{label(row.piece)}: {' '.join(row.details) or row.reason}", "! ", 2)


def to_text(briefing: Briefing) -> str:
    head = [briefing.title, briefing.counts, *[SYNTHETIC] * briefing.record.synthetic, *_alerts(briefing)]
    changed = "Since the earlier run: " * bool(briefing.changes) + briefing.changed
    foot = [*_wrap(" ".join([*briefing.data_notes[:1], changed]), most=3), *_models(briefing)]
    if wanted := [name for missing in briefing.missing_data for name in missing.series]:
        foot += _wrap(f"Skipped work lacks {listing(wanted, 5)}.", most=2)
    return joined([head, list(_questions(briefing)), foot])
