"""One spelling for each name of a model, in which EViews ignores letter case."""

from collections.abc import Iterable
from itertools import pairwise

from housecon.eviews.statements import Token
from housecon.language.resolve import PERIOD, REGION


class Names:
    def __init__(self, statements: Iterable[list[Token]], vectors: Iterable[str]) -> None:
        """``vectors`` are the coefficient vectors that the text declares, besides the built-in ``c``."""
        self.vectors = {"c", *vectors}
        self.bare: set[str] = set()
        """The names that are somewhere written with no bracket after them, and so are series."""
        self._spellings: dict[str, str] = {}
        for tokens in statements:
            for token, following in pairwise([*tokens, Token("end", "")]):
                if token.kind == "name":
                    self._spellings.setdefault(token.word, token.text)
                    self.bare |= {token.word} if following.text != "(" else set()

    def series(self, token: Token) -> str:
        """A series' name as first written, with _ added if the model language gives that name a meaning."""
        spelling = self._spellings[token.word]
        return self._free(spelling) if token.word in (PERIOD, REGION) else spelling

    def coefficient(self, vector: str, number: int) -> str:
        """``c1`` for ``c(1)``, and ``b1_2`` for ``b1(2)``."""
        return self._free(f"{vector}{'_' * vector[-1].isdigit()}{number}")

    def _free(self, name: str) -> str:
        while name.lower() in self._spellings:
            name += "_"
        return name
