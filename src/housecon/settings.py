"""Reading and validating structured files: the TOML that users write, and the JSON that housecon stores."""

import codecs
import json
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from housecon import reads
from housecon.errors import InputError, did_you_mean, located

MAX_SETTINGS_BYTES = 10 * 2**20
MAX_STORED_BYTES = 2**30
MAX_DEPTH = 50
"""The most levels of tables and lists in TOML or JSON, and so the most parts of a dotted key."""
MAX_WORD = 1_000
"""The most characters in a TOML number, or in a key without quotes."""

_TEXT_OR_COMMENT = re.compile(
    r'''"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.)*+"?|'''
    r"'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*",
    re.DOTALL,
)
_TOO_LONG = {
    rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_DEPTH}}}": f"a key has more parts than the limit of {MAX_DEPTH}.",
    rf"\b\w{{{MAX_WORD + 1}}}": f"a key or number is longer than the limit of {MAX_WORD:,} characters.",
}

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Settings(BaseModel):
    """A table of a user's file. An unknown key is an error, so that a typing slip is never ignored."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        populate_by_name=True,
        defer_build=True,
        protected_namespaces=(),
    )


class Versioned(Settings):
    """A whole file. `validate` refuses a version newer than this program knows before it looks at anything else."""

    NEWEST: ClassVar[int] = 1
    version: int = 1


class Stored(Versioned):
    """A JSON file that housecon writes. A subclass sets the default of ``format`` to the name of its file type."""

    format: str

    @classmethod
    def read(cls, path: Path) -> Self:
        text, name = decode(read_bytes(path, MAX_STORED_BYTES)), cls.model_fields["format"].default
        remedy = "Name the folder of a run, or a file that housecon wrote."
        with located(path):
            content = parse_json(text, remedy)
            if not isinstance(content, dict) or content.get("format") != name:
                raise InputError(f"this is not a {name} file.", remedy)
            return validate(cls, content)

    def to_bytes(self, indent: int | None = 1) -> bytes:
        content = {"format": self.format, "version": self.version}
        content |= self.model_dump(exclude_defaults=True, by_alias=True)
        return (json.dumps(content, indent=indent, ensure_ascii=False, allow_nan=False) + "\n").encode()


Label = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
"""A period or a region, which users may write as a bare number."""

S = TypeVar("S", bound=BaseModel)


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a user's file, refused unread if it is longer than ``limit`` bytes."""
    reads.note(path)
    try:
        if path.stat().st_size > limit:
            raise InputError(
                f"the file is larger than the limit of {limit // 2**20} MB.",
                "Check that it is the right file, or split it.",
                str(path),
            )
        return path.read_bytes()
    except OSError as error:
        near = did_you_mean(path.name, (other.name for other in path.parent.glob("*") if other != path))
        cause = f"the file cannot be read ({error.strerror})."
        raise InputError(cause, f"{near}Check the path.", str(path)) from None


def decode(content: bytes, encoding: str | None = None) -> str:
    """Text from bytes: by its byte-order mark, else UTF-16 or UTF-8 if it is that, else Windows-1252."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    head = content[:400]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8").lstrip("\ufeff")
    except (UnicodeDecodeError, LookupError) as error:
        if encoding is None:
            return content.decode(_likely_encoding(content), errors="replace")
        raise InputError(f"the text is not {encoding} ({error}).", "Save the file again as UTF-8.") from None


def _likely_encoding(content: bytes) -> str:
    """Guess the encoding of text that is not valid UTF-8: UTF-8 if only a few bytes are bad, else Windows-1252."""
    text = content.decode("utf-8", errors="replace")
    spoilt, unusual = text.count("\ufffd"), len(text) - len(text.encode("ascii", errors="ignore"))
    return "utf-8" if 3 * spoilt <= unusual else "cp1252"


def read_toml(path: Path) -> tuple[dict[str, Any], bytes]:
    """The tables of a TOML file, and its bytes."""
    content = read_bytes(path, MAX_SETTINGS_BYTES)
    text = re.sub(r"\r+\n?", "\n", decode(content)).replace("\xa0", " ")  # as pasted from a web page
    if (foreign := re.search(r"[\x80-\xff]{4}", text)) and foreign[0].encode("cp1252", errors="replace") in content:
        place = f"{path}, line {text.count(chr(10), 0, foreign.start()) + 1}"
        raise InputError("the text is in a code page that cannot be told.", "Save the file as UTF-8.", place)
    # The parser's time grows with the square of the number of parts in a dotted key, so that is checked first.
    bare = _TEXT_OR_COMMENT.sub(lambda found: "s" * (found[0][0] != "#") + "\n" * found[0].count("\n"), text)
    for pattern, cause in _TOO_LONG.items():
        if found := re.search(pattern, bare):
            place = f"{path}, line {bare.count(chr(10), 0, found.start()) + 1}"
            raise InputError(cause, "Shorten it, or put quotation marks round it if it is text.", place)
    try:
        with located(path):
            return _shallow(tomllib.loads, text), content
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"this is not valid TOML: {error}.",
            'Mend that line. Text needs straight quotes, as in method = "sur"; write paths with "/".',
            str(path),
        ) from None


def parse_json(text: str, remedy: str) -> Any:
    try:
        return _shallow(json.loads, text)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"this is not valid JSON: {error}.", remedy) from None


def _shallow(parse: Callable[[str], Any], text: str) -> Any:
    """The parsed text, unless it is nested too deeply for the code that walks it."""
    with suppress(RecursionError):
        level = [content := parse(text)]
        for _ in range(MAX_DEPTH + 1):
            nested = [item.values() if type(item) is dict else item for item in level if type(item) in (dict, list)]
            if not nested:
                return content
            level = [item for items in nested for item in items if type(item) in (dict, list)]
    cause = f"its tables or lists are nested past the limit of {MAX_DEPTH} levels."
    raise InputError(cause, "Check that it is the right file, and that its brackets are closed.")


def validate(kind: type[S], content: Mapping[str, Any], section: str = "") -> S:
    """``content`` as a ``kind``, or an error that names the first key at fault."""
    version = content.get("version")
    if issubclass(kind, Versioned) and isinstance(version, int) and version > kind.NEWEST:
        cause = f"its format version is {version}, and this housecon knows versions up to {kind.NEWEST}."
        raise InputError(cause, "Upgrade housecon to open it.")
    try:
        return kind.model_validate(content)
    except ValidationError as error:
        # An unknown key is usually the misspelling of the key that is reported missing.
        fault = min(error.errors(), key=lambda e: (e["type"] != "extra_forbidden", -len(e["loc"])))
    keys = [str(key) for key in fault["loc"]]
    steps = [f" {key + 1}" if isinstance(key, int) else f".{key}" for key in fault["loc"]]  # entries count from 1
    place = "".join([section, *steps]).strip(". ")
    if fault["type"] == "extra_forbidden":
        near = did_you_mean(keys[-1], set(_keys(kind.model_json_schema())) - {keys[-1]})
        raise InputError(f"'{keys[-1]}' is not a setting here.", f"{near}Correct or remove it.", place)
    if fault["type"] == "missing":
        raise InputError("this setting is required.", f"Add '{keys[-1]}'.", place)
    message = fault["msg"].removeprefix("Value error, ")
    cause = f"{message[0].lower()}{message[1:]}, but it is {str(fault['input'])[:80]!r}."
    raise InputError(cause, "Correct the value.", place)


def _keys(schema: Mapping[str, Any]) -> Iterator[str]:
    for table in (schema, *schema.get("$defs", {}).values()):
        yield from table.get("properties", {})
