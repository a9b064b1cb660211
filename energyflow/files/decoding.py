"""Bytes as text, in whichever encoding they were saved."""

from __future__ import annotations

import codecs
import re
import unicodedata

# UTF-32's mark begins with that of UTF-16, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (*(f"cp{page}" for page in (*range(1250, 1258), 874, 932, 936, 949, 950, 850, 437)), "mac_roman", "utf-8")
_FORMATS = (
    (b"\xd0\xcf\x11\xe0", "an old Office file or a protected workbook"),
    (b"PK\x03\x04", "a zip archive or an Office file"),
    (b"\x1f\x8b", "a gzip archive"),
    (b"%PDF", "a PDF document"),
    (b"{\\rtf", "a rich-text document"),
    (b"PAR1", "a Parquet file"),
)
# What Western text does not hold, but text in another code page shows when it is read as Windows-1252.
_NOT_WESTERN = re.compile(
    r"[\ufffd¤¦¨¬¯¸¹ˆ˜†‡‹›ƒŸ¥]|[À-ÿ]{4}|(?<![A-Za-zÀ-ÿ])[À-ÿ]{3}|[£¿¡¶¾][À-ÿ]|[a-zà-ÿ][£¿¡¶¾³][a-zà-ÿ]"
)
_STRAY = re.compile("[\udc80-\udcff]")
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060\u200e\u200f\u202a\u202b\u202c\u00ad"))
ODD_SPACES = dict.fromkeys([0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000], " ")


def decode(content: bytes) -> str:
    """The text, with plain line ends. A line that is not Unicode is read as Windows-1252."""
    if encoding := _wide_encoding(content):
        text = content.decode(encoding, errors="replace")
    else:
        content = content.removeprefix(codecs.BOM_UTF8)
        try:
            text = content.decode()
        except UnicodeDecodeError:
            # Line by line, since a UTF-8 file may have had a line added by an older program.
            text = "".join(map(_legacy, content.splitlines(True)))
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a\0")


def _legacy(line: bytes) -> str:
    text = line.decode(errors="surrogateescape")
    stray = len(_STRAY.findall(text))
    if 2 * stray < len(text) - len(text.encode("ascii", "ignore")):  # mostly UTF-8
        return _STRAY.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    return line.decode("cp1252", "replace")


def _utf8(content: bytes) -> str | None:
    try:
        return content.decode()
    except UnicodeDecodeError:
        return None


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, the zero bytes of digits and line ends give it away.
    head = content[:4096]
    zeros = [head[place::4].count(0) * 4 > 0.3 * len(head) for place in range(4)]
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))


def other_format(content: bytes) -> str | None:
    """What the content is, if it begins like a well-known format that is not plain text."""
    return next((called for start, called in _FORMATS if content.startswith(start)), None)


def doubtful_line(content: bytes) -> int | None:
    """The first line, comments aside, that is neither Unicode nor believable as Windows-1252."""
    if _wide_encoding(content) or _utf8(content) is not None:
        return None
    for number, line in enumerate(content.splitlines(), 1):
        said = re.split(rb"(?:^|\s)#", line)[0]
        if _utf8(said) is None and _NOT_WESTERN.search(said.decode("cp1252", "replace")):
            return number
    return None


def folded(name: str) -> str:
    """A name without what people cannot see or do not mind: case, and the kind and number of spaces."""
    return " ".join(unicodedata.normalize("NFKC", name.translate(INVISIBLE)).casefold().split())


def spellings(name: str) -> list[str]:
    """The folded name, then what it looks like in a file that was saved in another code page."""
    found = [folded(name)]
    for page in () if name.isascii() else _CODE_PAGES:
        try:
            found.append(folded(name.encode(page).decode("cp1252", "replace")))
        except UnicodeEncodeError:
            continue
    return found
