"""A translation as the text of a model file, with the comments and the order of the original."""

import json
import re
import textwrap
from itertools import groupby

from housecon.errors import listing
from housecon.eviews.model import TranslatedEquation, TranslatedLine, Translation

WIDTH = 120


def remarks(translation: Translation) -> list[str]:
    """Notes on how doubtful lines were interpreted, for the user to check."""
    found = [f"line{'s' * (len(at) > 1)} {listing(at, len(at))}: {note}" for note, at in translation.notes.items()]
    if translation.inferred:
        found.insert(0, f"The dates are read as {translation.workfile.frequency}. If they are not, give --frequency.")
    return found


def model_file(translation: Translation, source: str) -> str:
    coefficients, frequency = translation.coefficients, translation.workfile.frequency
    lines = [_comment(f" Imported from the EViews model {source}, whose line numbers are those given here.")]
    lines += [_comment(f" {line}") for text in remarks(translation) for line in textwrap.wrap(text, WIDTH - 2)]
    lines += ["", f"source = {_string(source)}"]
    lines += [f'frequency = "{frequency}"'] * bool(frequency) + ['method = "ols"'] * bool(coefficients)
    if translation.untranslated:
        lines += [
            "",
            "# The model is refused until each of these is written below, or found needless, and removed here.",
        ]
        left = [f"line {entry.statement.line}: {entry.statement.code}" for entry in translation.untranslated]
        lines += ["untranslated = [", *(f"    {_string(text)}," for text in left), "]"]

    estimated = {key for equation in translation.equations if not equation.identity for key in equation.coefficients}

    def table(equation: TranslatedEquation) -> str:
        """The table for an equation. ``estimate`` fits all [equations], so those with nothing to fit are kept out."""
        if equation.identity:
            return "identities" if estimated.issuperset(equation.coefficients) else "equations"
        return "equations" if equation.coefficients or not coefficients else "identities"

    # TOML opens a table once. Where the two kinds alternate, each key names its table, which keeps the order.
    dotted = len(list(groupby(map(table, translation.equations)))) > 2
    if coefficients:
        lines += ["", *["[coefficients]"] * (not dotted), *_list("coefficients." * dotted + "common", coefficients)]
    current, waiting = "", [""]
    for entry in translation.entries:
        waiting += _preamble(entry)
        if entry.equation:
            name = table(entry.equation)
            if name != current and not dotted:
                lines += ["", f"[{name}]"]
                waiting = waiting[waiting[:1] == [""] :]
            lines += [*waiting, _definition(f"{name}." * dotted, entry.equation, identity=name == "identities")]
            current, waiting = name, []
    return re.sub(r"\n{3,}", "\n\n", "\n".join([*lines, *waiting])).rstrip("\n") + "\n"


def _preamble(entry: TranslatedLine) -> list[str]:
    """The comment lines that go before an entry's equation, or that stand in for it."""
    statement, lines = entry.statement, [_comment(text) for text in entry.statement.comments]
    if entry.fault:
        return [
            *lines,
            _comment(f" NOT TRANSLATED, line {statement.line}: {entry.fault}"),
            _comment(f" {statement.code}"),
        ]
    if statement.code and not (entry.equation or entry.absorbed):
        return [*lines, _comment(f" Left out, line {statement.line}: {statement.code}")]
    return lines if statement.code or lines else [""]


def _definition(prefix: str, equation: TranslatedEquation, *, identity: bool) -> str:
    name = equation.variable
    key = prefix + (name if name.isascii() else _string(name))
    formula = equation.right if identity and equation.left == name else f"{equation.left} = {equation.right}"
    extras = "".join(f", {kind} = {_string(series)}" for kind, series in equation.adjustments.items())
    start, end = (f"{key} = {{ formula = ", f"{extras} }}") if extras else (f"{key} = ", "")
    if len(line := f'{start}"{formula}"{end}') <= WIDTH:
        return line
    return f'{start}"""\n{_wrapped(formula)}"""{end}'


def _wrapped(formula: str) -> str:
    """A long formula broken into lines: as far outside brackets as possible, and before + or - rather than * or /."""
    lines, rest, depth = [], f"    {formula}", 0
    while len(rest) > WIDTH - 3:
        places = [found.start() for found in re.finditer(r" [-+*/] ", rest[:WIDTH]) if found.start() > WIDTH // 4]
        if not places:
            break
        cut = min(places, key=lambda at: (rest.count("(", 0, at) - rest.count(")", 0, at), rest[at + 1] in "*/", -at))
        lines.append(rest[:cut])
        depth += rest.count("(", 0, cut) - rest.count(")", 0, cut)
        rest = "    " * min(1 + depth, 5) + rest[cut + 1 :]
    return "\n".join([*lines, rest])


def _list(key: str, names: list[str]) -> list[str]:
    items = ", ".join(map(_string, names))
    if len(line := f"{key} = [{items}]") <= WIDTH:
        return [line]
    return [f"{key} = [", *textwrap.wrap(f"{items},", WIDTH, initial_indent="    ", subsequent_indent="    "), "]"]


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x08\x0a-\x1f\x7f\ud800-\udfff]", " ", text)


def _string(text: str) -> str:
    """A TOML string. It is written as JSON, whose escapes are also valid in TOML."""
    return json.dumps(_printable(text), ensure_ascii=False)


def _comment(text: str) -> str:
    return f"#{' ' * text[:1].isalnum()}{_printable(text)}".rstrip()
