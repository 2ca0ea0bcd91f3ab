"""Why a result cannot be leaned on, and what it rests on, in an adviser's words."""

from collections.abc import Iterable, Sequence

from housecon.coefficients.file import CoefficientFile
from housecon.errors import listing
from housecon.language import nodes
from housecon.report.front import Outcome

_RULES = {
    "signs": ("has a wrong sign", "wrong sign"),
    "stability": ("is explosive", "explosive"),
    "long run": ("has an unconfirmed long run", "long run unconfirmed"),
    "faults": ("fails specification tests", "fails tests"),
    "record": ("has too short a record", "record too short"),
    "accuracy": ("has not beaten simple benchmarks", "no better than benchmarks"),
    "coverage": ("has ranges of the wrong width", "ranges of the wrong width"),
}
"""For each rule, the wording for a sentence and the shorter wording for a table."""
_UNJUDGED = "has not been judged", "not judged"


def _failed(piece: Outcome) -> list[tuple[str, str]]:
    return list(dict.fromkeys(_RULES[d.rule] for d in piece.fitness.doubts)) if piece.fitness else [_UNJUDGED]


def failings(piece: Outcome) -> str:
    """The rules that a piece fails, such as ``has a wrong sign and is explosive``. Empty if it fails none."""
    return listing(words for words, _ in failed) if (failed := _failed(piece)) else ""


def failings_in_brief(piece: Outcome) -> str:
    return "; ".join(words for _, words in _failed(piece))


def _meaning(name: str, files: Iterable[CoefficientFile], label: str | None = None) -> str:
    """A name's label in the model files, without its units; or the name itself if it has no label."""
    return next(filter(None, (file.resolved.spec.labels.get(name) for file in files)), label or name).partition(", ")[0]


def proxies(piece: Outcome, files: Sequence[CoefficientFile] = ()) -> list[str]:
    return list(dict.fromkeys(_meaning(name, files, piece.labels.get(name)) for name in piece.proxies))


def stale_series(piece: Outcome, file: CoefficientFile) -> list[str]:
    """A sentence on the series that stop before a forecast's origin, if there are any."""
    named = listing((f"{_meaning(name, [file])} after {end}" for name, end in piece.stale.items()), 3)
    return [f"It uses no data on {named}."] * bool(piece.stale)


def imposed(file: CoefficientFile) -> list[str]:
    """The coefficients of a model's long run that are fixed, or drawn towards a prior."""
    model = file.resolved
    texts = ["fundamental"] if "fundamental" in model.spec.define else model.spec.error_correction.values()
    names = nodes.leaves([model.scope.expression(text) for text in texts], "coefficient")
    fixed = {row.name: row.estimate for row in file.coefficients if row.fixed and row.estimate}
    values = dict.fromkeys(model.spec.priors, "from a prior") | {n: f"{v:g}" for n, v in fixed.items()}
    return [f"{_meaning(name, [file]).removeprefix('long-run ')}: {values[name]}" for name in names if name in values]
