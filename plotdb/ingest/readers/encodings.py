"""Text in any encoding, as UTF-8."""

import codecs
import re
from itertools import islice

import pyarrow as pa

from plotdb.errors import DataError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_USUAL = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "big5", "cp949", "cp874", "mac_roman"]
_SAMPLE_LINES = 2000
_NON_ASCII = re.compile(r"[^\x00-\x7f]+")
_WESTERN = re.compile(r"[À-ÖØ-öø-ÿŠšŽžŒœ\xa0°µ²³±×·ºª½¼¾–—‘’“”…€£«»¿¡©®§´•‰]{1,3}")
_JAPANESE = re.compile(r"[\u3041-\u30ff\u4e00-\u9fff]{2}")


def as_utf8(name: str, content: bytes, encoding: str | None) -> tuple[bytes, str | None]:
    """The content as UTF-8 with no mark, and a note if its encoding had to be inferred."""
    declared = next((codec for mark, codec in _MARKS.items() if content.startswith(mark)), None)
    if content.startswith(codecs.BOM_UTF8):
        content, declared = content[3:], "utf-8"
    codec, note = declared or encoding or _unmarked_utf16(content), None
    if codec in (None, "utf-8") and _is_utf8(content):
        return content, None
    if codec is None:
        codec = _infer(name, content)
        note = f"{name} is not UTF-8 and was read as {codec}. If letters look wrong, give --encoding."
    try:
        return content.decode(codec).lstrip("\ufeff").encode(), note
    except UnicodeDecodeError as error:
        raise _undecodable(name, content, error, codec) from None


def _is_utf8(content: bytes) -> bool:
    if content.isascii():
        return True
    offsets = pa.array([0, len(content)], pa.int64()).buffers()[1]
    try:
        pa.LargeStringArray.from_buffers(1, offsets, pa.py_buffer(content)).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _infer(name: str, content: bytes) -> str:
    """Windows-1252 or Shift-JIS, when just one of them spells plausible words.

    A statistical detector alone guesses wildly on a table of numbers with a few accented names.
    """
    sample = _non_ascii_sample(content)
    letters = "".join(_NON_ASCII.findall(sample.decode(errors="replace")))
    if letters.count("\ufffd") * 2 <= len(letters):
        return "utf-8"  # with stray bytes, which decoding will point to
    if _is_japanese(sample):
        return "cp932"
    if _is_western(sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    likely = [match.encoding for match in from_bytes(sample, cp_isolation=_USUAL)] or _USUAL
    raise DataError(
        f"{name} is not UTF-8, and its encoding cannot be told from its text. Save it as CSV UTF-8, "
        f"or name the encoding with --encoding (perhaps {', '.join(likely)})."
    )


def _non_ascii_sample(content: bytes) -> bytes:
    found = islice(re.finditer(rb"[\x80-\xff][^\r\n]*", content), _SAMPLE_LINES)
    return b"\n".join(content[max(line.start() - 1, 0) : line.end()] for line in found)


def _is_western(sample: bytes) -> bool:
    """Accented letters come singly or in pairs; other scripts, misread, give long runs of them."""
    runs = _NON_ASCII.findall(sample.decode("cp1252", errors="replace"))
    return all(_WESTERN.fullmatch(run) for run in runs)


def _is_japanese(sample: bytes) -> bool:
    """Kana and common kanji start with bytes below 0xA0, which Chinese and Korean pages leave unused."""
    try:
        text = sample.decode("cp932")
    except UnicodeDecodeError:
        return False
    letters = "".join(_NON_ASCII.findall(text))
    common = sum(letter.encode("cp932")[0] < 0xA0 for letter in letters)
    return common > 0.6 * len(letters) and (bool(_JAPANESE.search(text)) or not _is_western(sample))


def _undecodable(name: str, content: bytes, error: UnicodeDecodeError, codec: str) -> DataError:
    line = len((content[: error.start].decode(codec, errors="replace") + ".").splitlines())
    return DataError(
        f"{name}, row {line}: the byte 0x{content[error.start]:02X} is not {codec} text, so the file mixes "
        "encodings or has another. Retype that cell, or name the encoding with --encoding."
    )
