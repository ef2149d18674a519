"""Finding how a text file's bytes stand for its letters."""

import codecs
import re
from contextlib import suppress

from portal import words
from portal.reading.options import CODE_PAGES
from portal.reading.results import Problem, Question, Unreadable

# UTF-32's marks first: one of them starts with one of UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORD_BEYOND_ASCII = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,40}")
# What Western words use. Another code page read as Western soon strays outside each one of these.
_WESTERN_ALPHABETS = ("àâæçéèêëîïôœùûüÿ", "äöüß", "áéíñóúü", "àáâãçéêíóôõú", "àèéìòù", "åäöæøé", "áðéíóúýþæö")
_WESTERN_SIGNS = set("\xa0€\u2018\u2019“”\u2013—…«»°©®™§·\xb4")


def unicode_encoding(data: bytes) -> str | None:
    """The encoding, if a mark or the pattern of zero bytes gives it away."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:2000]
    for zeros, name in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros and zeros.count(0) > len(zeros) * 0.6 and head.count(0) < len(head) * 0.55:
            return name
    return None


def detect(data: bytes, chosen: str) -> tuple[str, list[Problem]]:
    """An encoding in which all of `data` decodes, with a warning if it had to be inferred."""
    if marked := unicode_encoding(data):
        return _checked(data, marked), []
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(0)) + 1
        raise Unreadable(
            "This is not a text file, or it is damaged: it holds zero bytes. Save it as CSV or XLSX.", row=line
        )
    with suppress(UnicodeDecodeError):
        data.decode()
        return "utf-8", []
    if chosen:
        return _checked(data, chosen), []
    samples = dict.fromkeys(_WORD_BEYOND_ASCII.findall(data))
    if odd := next((sample for sample in samples if not _looks_western(sample)), None):
        readings = {page: f"{page}: {words.quoted(odd.decode(page, 'replace'))}" for page in CODE_PAGES}
        raise Unreadable(
            f"The file is not UTF-8, and its encoding is unclear: in Windows-1252 it would say "
            f"{words.quoted(odd.decode('cp1252', 'replace'))}. Save it as CSV UTF-8, or name its code page.",
            row=len(data[: data.index(odd) + 1].splitlines()),
            question=Question("encoding", "Which of these is what the file says?", readings),
        )
    example = words.quoted(next(iter(samples)).decode("cp1252"))
    return "cp1252", [Problem(None, None, f"The file is not UTF-8, so it was read as Windows-1252, as in {example}.")]


def _looks_western(sample: bytes) -> bool:
    word = sample.decode("cp1252", "replace").lower()
    if re.fullmatch(r"[a-z]*\xa0?[£¥]\xa0?", word):
        return True
    letters = {letter for letter in word if not letter.isascii()} - _WESTERN_SIGNS
    is_a_run = re.search("[^\x00-\x7f\xa0]{3}", word)
    return not is_a_run and any(letters <= set(alphabet) for alphabet in _WESTERN_ALPHABETS)


def _checked(data: bytes, encoding: str) -> str:
    try:
        data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        name = encoding.removesuffix("-sig").upper()
        raise Unreadable(f"The file is damaged, or its encoding is not {name}. Save it again.", row=line) from error
    return encoding
