import logging

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lethegate.base import logs
from lethegate.base.encoding import decode_text, load_json
from lethegate.base.origins import split_url
from lethegate.errors import Refusal


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_text_reads_the_same_however_it_was_saved(encoding, ending):
    assert decode_text(f"a = 'é'{ending}b{ending}".encode(encoding), "f") == "a = 'é'\nb\n"


def test_a_legacy_code_page_is_named_not_guessed():
    with pytest.raises(Refusal, match="f, line 2: this is not UTF-8"):
        decode_text("a\né!".encode("cp1252"), "f")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"[" * 100_000, "nests deeper"),
        (b'{"a":1,"a":2}', "unique keys"),
        (b'{"a":NaN}', "not valid"),
        (b'{"a":' + b"9" * 5000 + b"}", "not valid"),
        (b'"\\' * 50_000, "not valid"),
        (b"[]", "must be a JSON object"),
    ],
    ids=range(6),
)
def test_bad_json_is_refused(data, cause):
    with pytest.raises(Refusal, match=cause):
        load_json(data, "It")


def test_brackets_inside_strings_are_not_nesting():
    assert load_json(b'{"a":"\\"' + b"[" * 99 + b'"}', "It") == {"a": '"' + "[" * 99}


@pytest.mark.parametrize(
    "url",
    [
        "http://a@b/",
        "http://a\\@b/",
        "//b",
        "javascript:1",
        "http://a:0",
        "http://a:99999",
        "http://a\t.b",
        'http://a"b',
    ],
)
def test_urls_that_browsers_read_otherwise_are_refused(url):
    with pytest.raises(Refusal, match="not a usable URL"):
        split_url(url)


@given(st.text())
def test_a_url_that_is_read_reads_the_same_again(text):
    try:
        origin, target = split_url(f"https://{text}")
    except Refusal:
        return
    assert split_url(f"{origin}{target}") == (origin, target)


def test_libraries_and_exceptions_cannot_write_their_text_to_the_log():
    formatter = logs._Discreet()
    for name, message in (("aiohttp.client", "from 192.0.2.7"), ("lethegate", "a request failed")):
        record = logging.LogRecord(name, logging.ERROR, "", 0, message, (), (KeyError, KeyError("192.0.2.7"), None))
        assert "192.0.2.7" not in formatter.format(record)
        assert "KeyError" in formatter.format(record)
