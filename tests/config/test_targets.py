import posixpath
from types import SimpleNamespace
from urllib.parse import unquote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lethegate.config.targets import read_target
from lethegate.errors import Refusal

STRICT = SimpleNamespace(accept_ambiguous_paths=False, case_insensitive_paths=False)
PIECES = [
    "/",
    "//",
    ".",
    "..",
    "a",
    "%2e",
    "%2E",
    "%2f",
    "%5c",
    "\\",
    ";",
    "%25",
    "%",
    "61",
    "%61",
    "%20",
    "%00",
    "%c0%ae",
    "é",
]


@pytest.mark.parametrize(
    ("sent", "forwarded"),
    [("/", "/"), ("/a/./b/../c/", "/a/c/"), ("//a///b", "/a/b"), ("/%2e%2E/%61", "/a"), ("/a/..", "/"),
     ("/é%3f", "/%C3%A9%3F"), ("/100%25", "/100%25"), ("/.well-known/a.b", "/.well-known/a.b")],
)  # fmt: skip
def test_a_path_is_normalised(sent, forwarded):
    target = read_target(STRICT, sent.encode(), b"")
    assert (target.forward, target.path) == (forwarded, unquote(forwarded))


@given(st.lists(st.sampled_from(PIECES), max_size=8))
def test_what_is_forwarded_has_one_reading(pieces):
    try:
        target = read_target(STRICT, ("/" + "".join(pieces)).encode(), b"")
    except Refusal as refusal:
        assert refusal.code == "ambiguous_path"
        return
    careless = unquote(unquote(target.forward)).replace("\\", "/").split(";")[0]
    assert posixpath.normpath(careless).rstrip("/") == target.path.rstrip("/")
    assert read_target(STRICT, target.forward.encode(), b"").forward == target.forward


def test_an_operator_can_accept_encoded_slashes_and_fold_case():
    lenient = SimpleNamespace(accept_ambiguous_paths=True, case_insensitive_paths=True)
    target = read_target(lenient, b"/Group%2fProject;v=1", b"_method=PUT")
    assert (target.path, target.forward) == ("/group/project;v=1", "/Group%2fProject;v=1?_method=PUT")


def test_the_gates_own_paths_are_never_forwarded():
    with pytest.raises(Refusal, match="no such page"):
        read_target(STRICT, b"/x/../%2Elethegate/whoami", b"")
