"""The ways in which a page offers to answer a proof's link."""

from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import urlencode

from lethegate.config.model import Proofs


@dataclass(frozen=True)
class Ways:
    link: str
    # Whether the wallet must show a code, because another browser asked.
    by_code: bool
    app_url: str
    # By label.
    wallet_pages: Mapping[str, str]
    hints: Mapping[str, str]
    android_app: str | None


def ways_to_answer(link: str, settings: Proofs, *, by_code: bool) -> Ways:
    query = urlencode({"link": link} | ({"show_code": "1"} if by_code else {}))
    pages = {label: f"{url}{'&' if '?' in url else '?'}{query}" for label, url in settings.wallet_pages.items()}
    return Ways(link, by_code, f"lethegate://prove?{query}", pages, settings.hints, settings.android_app)
