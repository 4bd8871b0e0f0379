# ruff: noqa: RUF001
from lethegate.base.origins import parse_origin


def test_host_names_are_spelled_as_chromium_spells_them(page):
    for host in (
        "straße.example",
        "STRAẞE.example",
        "σοφός.example",
        "ΣΟΦΟΣ.example",
        "نامه\u200cای.example",
        "ｅx。例え.jp",
        "☃.a_b.example",
    ):
        assert str(parse_origin(f"https://{host}:8443")) == page.evaluate(
            "url => new URL(url).origin", f"https://{host}:8443"
        )
