"""Finds how a text file is encoded."""

import codecs
import re
from typing import NamedTuple

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950, 874)]
# Another code page read as Western European gives runs of accents, or signs in the middle of words.
_NOT_WESTERN = re.compile(r"[À-ÿ]{3}|[^\x00-\x7f\s]{4}|[A-Za-z][£¥³¹¼½¾¿¯Ÿƒ†‡ˆ‰‹›˜™][A-Za-z]|\ufffd")


class Encoding(NamedTuple):
    name: str
    assumed_in: str | None = None  # a word whose letters depend on a code page that the file does not name


def marked_encoding(head: bytes) -> str | None:
    """The encoding that the first bytes show, by a byte-order mark or by the zeros of UTF-16."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[0:400:2], head[1:400:2]
    for zeros, others, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 10 * others.count(0) < len(others):
            return name
    return None


def code_page(sample: bytes) -> Encoding:
    """The Windows code page of text that is not UTF-8."""
    lines = b"\n".join([line[:2000] for line in sample.splitlines() if not line.isascii()][:200])
    name = "cp1252"
    if _NOT_WESTERN.search(lines.decode(name, "replace")):
        from charset_normalizer import from_bytes

        words = b" ".join(word for word in re.split(rb'[,;\t\n"]', lines) if not word.isascii())
        best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
        name = best.encoding if best else name
    word = re.search(r"\w{0,20}[^\x00-\x7f\s]\w{0,20}", lines.decode(name, "replace"))
    return Encoding(name, word[0] if word else None)


def decode(data: bytes) -> str:
    """The text of a small file in any encoding."""
    try:
        return data.decode(marked_encoding(data) or "utf-8")
    except UnicodeDecodeError:
        return data.decode(code_page(data).name, "replace")
