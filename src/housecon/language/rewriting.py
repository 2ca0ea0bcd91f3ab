"""A model with the text of its expressions changed, wherever in the file they stand."""

import re
from collections.abc import Callable
from typing import Any

from housecon.errors import located
from housecon.language.model import Model

_SECTIONS = {"define", "equations", "identities", "long_run", "samples", "options"}
_NAMES = r"\{[^{}]*\}|`[^`]*`"
"""A coefficient in braces or a series in backticks is a name, even if it reads as a call."""


def replace_calls(text: str, function: str, rule: Callable[[str], str | None]) -> str:
    """Replace each call of a date ``function`` by ``rule`` of its first argument. None leaves the call as it is."""
    call = rf"""{_NAMES}|\b(?:{function})\s*\(\s*["']?([^,()"']*)[^()]*\)"""
    return re.sub(call, lambda found: (found[1] is not None and rule(found[1].strip())) or found[0], text)


def rewritten(model: Model, rule: Callable[[str, str], str | None], **keys: Any) -> Model:
    """The model with each expression replaced by ``rule(text without comments, key)``, and ``keys`` changed too."""

    def walk(item: Any, key: str) -> Any:
        if isinstance(item, dict):
            return {name: walk(part, name) for name, part in item.items()}
        if isinstance(item, list):
            return [walk(part, "") for part in item]
        if not isinstance(item, str):
            return item
        new = rule(bare := re.sub("#.*", "", item), key)
        return item if new == bare else new

    sections = model.spec.model_dump(include=_SECTIONS, exclude_defaults=True)
    with located(model.origin):
        keys |= {key: new for key, old in sections.items() if (new := walk(old, "")) != old}
    return model.changed(**keys) if keys else model


def with_trend_from(model: Model, first: str) -> Model:
    """The model with ``trend()`` zero in this period, so that it means the same on a part of the data."""
    call = f'trend("{first}")'
    return rewritten(model, lambda text, _: replace_calls(text, "trend", lambda given: None if given else call))
