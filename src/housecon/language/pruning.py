"""A model file with some coefficients set to zero, and their terms taken out of the text as it was written."""

import re
from collections.abc import Collection, Iterator, Mapping
from copy import deepcopy
from typing import Any

from housecon.language.parameters import family_of
from housecon.language.syntax import PASTED, Syntax, parse_expression

_OPAQUE = re.compile(
    r"""\#[^\n]*|"[^"\n]*"|'[^'\n]*'|`[^`\n]*`|\{[^{}\n]*\}|\[[^\[\]\n]*\]|(?<![\w.])[\d.]+[eE][+-]\d+"""
)


def _masked(text: str) -> str:
    """A copy of the same length, with comments blanked, and quoted names and exponents replaced by x's."""
    return _OPAQUE.sub(lambda found: (" " if found[0][0] == "#" else "x") * len(found[0]), text.translate(PASTED))


def _outermost(text: str) -> Iterator[tuple[int, str, str]]:
    """The position, character and previous character, for all outside brackets and for the outermost brackets."""
    depth, previous = 0, ""
    for position, character in enumerate(_masked(text)):
        depth -= character == ")"
        if depth == 0 and not character.isspace():
            yield position, character, previous
            previous = character
        depth += character == "("


def _vanishes(tree: Syntax, zeros: Collection[str]) -> bool:
    """Whether the expression is zero whatever the data, given that the names in ``zeros`` are zero."""
    if tree.kind in ("name", "term"):
        return (tree.word if tree.kind == "name" else f"{{{tree.word}}}") in zeros
    if tree.kind in ("sign", "index"):
        return _vanishes(tree.parts[0], zeros)
    if tree.kind == "chain" and tree.operators[0] in ("+", "-"):
        return all(_vanishes(part, zeros) for part in tree.parts)
    if tree.kind == "chain" and tree.operators[0] in ("*", "/"):
        return any(op == "*" and _vanishes(p, zeros) for op, p in zip(("*", *tree.operators), tree.parts, strict=True))
    return False


def pruned(text: str, zeros: Collection[str]) -> str:
    """An expression, an equation or a list of arguments, without the terms that these names make zero."""
    pieces, start = [], 0
    for position, character, _ in _outermost(text):
        if character in "=<>!,":
            pieces += [_pruned_sum(text[start:position], zeros), character]
            start = position + 1
    return "".join([*pieces, _pruned_sum(text[start:], zeros)])


def _pruned_sum(text: str, zeros: Collection[str]) -> str:
    if not _masked(text).strip():
        return text
    cuts = [at for at, mark, before in _outermost(text) if mark in "+-" and before and before not in "+-*/^"]
    terms = [text[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]
    dropped = [_vanishes(parse_expression(term), zeros) for term in terms]
    kept = ""
    for term, gone in zip(terms, dropped, strict=True):
        if not gone:
            kept += _pruned_brackets(term, zeros)
        elif "\n" in (space := term[len(term.rstrip()) :]) and "\n" not in kept[len(kept.rstrip()) :]:
            kept = kept.rstrip() + space  # The term ended a line, so the one before it does now.
    if not any(dropped):
        return kept
    kept = kept.strip().removeprefix("+").lstrip() if dropped[0] else kept.strip()
    # A comment runs to the end of its line, so it must not be left to swallow what follows.
    end = "\n" if _masked(kept).rstrip() != _masked(kept) else text[len(text.rstrip()) :]
    return text[: len(text) - len(text.lstrip())] + (kept or "0") + end


def _pruned_brackets(term: str, zeros: Collection[str]) -> str:
    edges = [position for position, character, _ in _outermost(term) if character in "()"]
    for start, end in reversed(list(zip(edges[::2], edges[1::2], strict=True))):
        term = term[: start + 1] + pruned(term[start + 1 : end], zeros) + term[end:]
    return term


def _mentions(text: str, name: str) -> bool:
    return name in text if name[0] == "{" else name in re.findall(r"\w+", re.sub("#.*", "", text))


def _texts(content: Mapping[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    """The table and key of each expression in a model file that is pruned and kept."""
    for section in ("equations", "identities"):
        yield from ((entry, "formula") for entry in content.get(section, {}).values())
    for section in ("define", "error_correction", "derived"):
        yield from ((content[section], name) for name in content.get(section, {}))


def without_terms(model: Mapping[str, Any], dropped: Collection[str]) -> dict[str, Any]:
    """A model file's content, with these coefficients, or single regions' values of them, at zero.

    One that is not simply a factor of its terms, such as an exponent, stays in the text and is fixed at zero.
    """
    content = deepcopy(dict(model))
    definitions, declared = content.get("define", {}), content["coefficients"]
    # A formula's term is written in braces, and may have the name of a series.
    spelt = {name: f"{{{name}}}" if name in declared.get("terms", ()) else name for name in dropped}
    zeros = set(spelt.values())
    while more := {n for n, text in definitions.items() if n not in zeros and _vanishes(parse_expression(text), zeros)}:
        zeros |= more
    for table, key in _texts(content):
        table[key] = pruned(table[key], zeros)
    content["derived"] = {name: text for name, text in content.get("derived", {}).items() if text.strip() != "0"}
    texts = [table[key] for table, key in _texts(content)]
    regional = {*declared.get("regional", ()), *declared.get("grouped", ())}
    one_region = {name for name in dropped if "[" in name and family_of(name) in regional}
    needed = one_region | {name for name in zeros if any(_mentions(text, name) for text in texts)}

    def is_kept(name: str) -> bool:
        return name not in dropped and family_of(name) not in dropped

    content["define"] = {name: text for name, text in definitions.items() if name not in zeros - needed}
    for key in ("common", "terms", "regional"):
        declared[key] = [name for name in declared.get(key, []) if name not in dropped or spelt[name] in needed]
    for key in ("grouped", "start", "fixed"):
        declared[key] = {name: value for name, value in declared.get(key, {}).items() if is_kept(name)}
    declared["fixed"] |= dict.fromkeys((name for name in dropped if spelt[name] in needed), 0.0)
    for key in ("signs", "labels"):
        content[key] = {name: value for name, value in content.get(key, {}).items() if is_kept(name)}
    content["tests"] = {
        name: restrictions
        for name, restrictions in content.get("tests", {}).items()
        if not any(_mentions(text, zero) for text in restrictions for zero in zeros)
    }
    return content
