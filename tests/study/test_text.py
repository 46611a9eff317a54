"""Each encoding that the manual names, in files so short or so plain that a detector errs."""

import codecs
from itertools import product
from pathlib import Path

import pytest

from linewright.study.errors import InputError
from linewright.study.text import decode

WESTERN = ["a", "Süd", "é", "Ø", "€", "°", "ß", "Besançon", "ÉÈ", "œ", "Š", "½", "×", "ÿ", "\xa0"]
OTHERS = ["Łódź", "Москва", "北京", "Ω"]
FRAMES = [
    "{}\n",
    "name: {}",
    "id\n{}1\n",
    "id;x\n{};0,5\n",
    "% coding: latin-1\n{}\n",
    "1,2,3\n" * 900 + "{}\n",
    "{0},{0},{0}\n" * 40,
]
PATH = Path("table.csv")


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "cp1252"),
        *((mark, "utf-8") for mark in (b"", codecs.BOM_UTF8)),
        *((mark, "utf-16-le") for mark in (b"", codecs.BOM_UTF16_LE)),
        *((mark, "utf-16-be") for mark in (b"", codecs.BOM_UTF16_BE)),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (codecs.BOM_UTF32_BE, "utf-32-be"),
    ],
)
def test_a_text_reads_as_it_was_written(mark, encoding, line_end):
    words = WESTERN if encoding == "cp1252" else WESTERN + OTHERS
    for word, frame in product(words, FRAMES):
        text = frame.format(word)
        assert decode(mark + text.replace("\n", line_end).encode(encoding), PATH) == text


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_one_accent_at_the_end_of_a_large_case(encoding):
    text = "1 2 0.01 0.1;\n" * 800_000 + "% Süd, 5 €\n"
    assert decode(text.encode(encoding), PATH)[-20:] == text[-20:]


def test_a_comment_in_another_code_page_does_not_stop_a_case():
    assert decode("x = 1; % Süd\n\x1a".encode("cp850"), PATH).startswith("x = 1; % S")
    assert decode(b"", PATH) == ""


@pytest.mark.parametrize(
    "data",
    [b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", b"1,2\n" * 90 + b"\0\n", "id\nSüd\n".encode("utf-16")[:-1]],
    ids=["picture", "zero byte", "cut short"],
)
def test_what_is_no_text_is_refused(data):
    with pytest.raises(InputError, match=r"table\.csv: is not a text file"):
        decode(data, PATH)
