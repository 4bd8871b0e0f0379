"""An app's connection to its gate."""

import contextlib
from collections.abc import AsyncIterator
from typing import Any

import aiohttp
from yarl import URL

from lethegate.base.origins import parse_origin
from lethegate.errors import Refusal

TIMEOUT_SECONDS = 15


class Link:
    def __init__(self, gate: str) -> None:
        self._gate = parse_origin(gate)
        self._session: aiohttp.ClientSession | None = None

    @contextlib.asynccontextmanager
    async def request(self, method: str, target: str, **options: Any) -> AsyncIterator[aiohttp.ClientResponse]:
        self._session = self._session or aiohttp.ClientSession(
            cookie_jar=aiohttp.DummyCookieJar(),
            timeout=aiohttp.ClientTimeout(TIMEOUT_SECONDS),
            skip_auto_headers=("Accept", "Accept-Encoding", "User-Agent", "Content-Type"),
            max_field_size=64 * 1024,
        )
        url = URL(f"{self._gate}{target}", encoded=True)
        try:
            async with self._session.request(method, url, allow_redirects=False, **options) as response:
                yield response
        except (aiohttp.ClientError, TimeoutError):
            raise Refusal("gate_down", "The gate is not answering, so nothing is allowed. Try again.", 503) from None

    async def post(self, target: str, body: object, headers: dict[str, str]) -> dict[str, Any]:
        async with self.request("POST", target, json=body, headers=headers) as response:
            value: dict[str, Any] = await response.json()
        if response.status != 200:
            raise Refusal(value.get("error", "gate_down"), value.get("message", "The gate refused."), response.status)
        return value

    async def close(self) -> None:
        if self._session:
            await self._session.close()
            self._session = None
