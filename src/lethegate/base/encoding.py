"""Strict, bounded readers for base64url, JSON and text files."""

import base64
import codecs
import json
import re
from typing import Any, NoReturn

from lethegate.errors import Refusal

# Our deepest message nests 6 levels; the rest is room for apps' own properties.
MAX_JSON_DEPTH = 16

_JSON_STRUCTURE = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]', re.DOTALL)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def b64(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def unb64(text: object, what: str) -> bytes:
    """Decode unpadded base64url, accepting only the one canonical spelling."""
    if isinstance(text, str):
        try:
            data = base64.urlsafe_b64decode(text + "=" * (-len(text) % 4))
        except ValueError:
            pass
        else:
            if b64(data) == text:
                return data
    raise Refusal("bad_encoding", f"{what} must be a base64url string without padding.")


def dump_json(value: object) -> bytes:
    """Compact ASCII. A set becomes a sorted list."""
    return json.dumps(value, separators=(",", ":"), default=sorted).encode()


def load_json(data: bytes, what: str) -> dict[str, Any]:
    """Parse a JSON object. The caller bounds its size; depth is bounded here, before parsing."""
    depth = 0
    for match in _JSON_STRUCTURE.finditer(data):
        first = data[match.start()]
        depth += (first in b"[{") - (first in b"]}")
        if depth > MAX_JSON_DEPTH:
            raise Refusal("bad_json", f"{what} nests deeper than {MAX_JSON_DEPTH} levels.")
    try:
        value = json.loads(data.decode("utf-8-sig"), object_pairs_hook=_unique_keys, parse_constant=_no_constant)
    except ValueError:
        raise Refusal("bad_json", f"{what} is not valid UTF-8 JSON with unique keys.") from None
    if not isinstance(value, dict):
        raise Refusal("bad_json", f"{what} must be a JSON object.")
    return value


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    value = dict(pairs)
    if len(value) != len(pairs):
        raise ValueError
    return value


def _no_constant(_name: str) -> NoReturn:
    raise ValueError


def decode_text(data: bytes, what: str) -> str:
    """Read text as editors save it: UTF-8, UTF-16 or UTF-32, with any line ending."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and len(data) >= 2 and (data[0] == 0) != (data[1] == 0):
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise Refusal("bad_text", f"{what}, line {line}: this is not UTF-8 or UTF-16. Save it as UTF-8.") from None
    return re.sub(r"\r{0,2}\n|\r", "\n", text)


def printable(text: str) -> str:
    """Make text from another party harmless to a terminal."""
    return "".join(char if char.isprintable() or char in "\n\u00a0\u200c\u200d" else "\ufffd" for char in text)
