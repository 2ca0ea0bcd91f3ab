"""The front page's four questions, each with its answers or the reason why it has none."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from housecon.errors import HouseconError
from housecon.report.briefing import building, exuberance, fundamentals, outlook
from housecon.report.briefing.answer import Answer, UnansweredError
from housecon.report.briefing.folder import RunFolder


@dataclass(frozen=True)
class BriefingQuestion:
    key: str
    text: str
    regional_text: str
    answers: Sequence[Answer] = ()
    """The first is the main answer. Any others come from other data."""
    lacking: str = ""


_ASKED: dict[str, tuple[str, Callable[[RunFolder], Sequence[Answer]]]] = {
    "exuberance": (exuberance.QUESTION, exuberance.answers),
    "fundamentals": (fundamentals.QUESTION, lambda run: [fundamentals.answer(run)]),
    "outlook": (outlook.QUESTION, lambda run: [outlook.answer(run)]),
    "building": (building.QUESTION, lambda run: [building.answer(run)]),
}


def _ask(run: RunFolder, key: str) -> BriefingQuestion:
    """Answer one question. No error here may lose the run, as a project can replace a shipped model with any other."""
    text, find = _ASKED[key]
    question = partial(BriefingQuestion, key, text, exuberance.REGIONAL_QUESTION if key == "exuberance" else text)
    try:
        answers = find(run)
    except UnansweredError as error:
        return question(lacking=str(error))
    except HouseconError as error:
        return question(lacking=f"Its files cannot be read: {error.cause}".replace(f"{run.root}/", ""))
    except Exception as error:
        return question(lacking=f"A fault in housecon ({type(error).__name__}: {error}). Please report it.")
    return question([replace(answer, synthetic=run.record.synthetic) for answer in answers])


def ask(run: RunFolder) -> list[BriefingQuestion]:
    return [_ask(run, key) for key in _ASKED]


def gists(run: RunFolder) -> dict[str, str]:
    """A run's answers in a few words, for the next run to show beside its own."""
    return {question.key: question.answers[0].gist for question in ask(run) if question.answers}
