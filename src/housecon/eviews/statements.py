"""An EViews model's text as statements and tokens, each statement with its line and its comments."""

import re
from dataclasses import dataclass
from typing import Literal, NamedTuple, cast

_PASTED = str.maketrans("\u2018\u2019\u201c\u201d\u2212\u2013\xa0\x1a", "''\"\"--  ")
_CODE = re.compile(r"""(?:[^'"]|"[^"]*"|")*""")
_CONTINUED = re.compile(r"(?<!\w)_$")
_TOKEN = re.compile(
    r"""(?P<date>\d{4}[QqMm:]\d{1,2}\b)
    | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)
    | (?P<keyword>@\w+)
    | (?P<name>[^\W\d]\w*)
    | (?P<text>"[^"]*")
    | (?P<symbol><>|<=|>=|\*\*|\S)""",
    re.VERBOSE,
)
Kind = Literal["date", "number", "keyword", "name", "text", "symbol", "end"]


class UntranslatableError(Exception):
    """A statement has no translation. The message says why, and what to do."""


class Token(NamedTuple):
    kind: Kind
    text: str

    @property
    def word(self) -> str:
        """The text in lower case, as EViews ignores letter case."""
        return self.text.lower()


@dataclass(frozen=True)
class Statement:
    """A line with its continuations. A blank line or a comment alone has no code."""

    line: int
    code: str
    comments: tuple[str, ...]

    @property
    def tokens(self) -> list[Token]:
        """The statement's tokens, without the ``name.append`` by which a program adds a line to a model."""
        code = re.sub(r"(?i)^\w+\.append\s+", "", self.code)
        return [Token(cast(Kind, found.lastgroup), found[0]) for found in _TOKEN.finditer(code)]


def split(text: str) -> list[Statement]:
    statements: list[Statement] = []
    continued = False
    for number, line in enumerate(re.split(r"\r*\n|\r", text), 1):
        found = _CODE.match(line.translate(_PASTED))
        assert found is not None  # the pattern matches the empty text
        code, comment = found[0].strip(), line[found.end() :]
        statement = Statement(number, _CONTINUED.sub("", code).strip(), (comment[1:].rstrip(),) * bool(comment))
        if continued:
            start = statements.pop()
            statement = Statement(
                start.line, f"{start.code} {statement.code}".strip(), start.comments + statement.comments
            )
        statements.append(statement)
        continued = bool(_CONTINUED.search(code)) or (continued and not code)
    return statements
