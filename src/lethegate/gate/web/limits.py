"""Rate limits that know no address. Each worker counts for itself."""

import time
from collections import Counter
from collections.abc import Hashable

from lethegate.errors import Refusal


class Limit:
    """At most `count` attempts for each key in a window. A limit on all keys together bounds its memory."""

    def __init__(self, count: int, seconds: int) -> None:
        self._count = count
        self._seconds = seconds
        self._ends = 0.0
        self._attempts: Counter[Hashable] = Counter()

    def check(self, key: Hashable = None) -> None:
        if (now := time.monotonic()) >= self._ends:
            self._ends, self._attempts = now + self._seconds, Counter()
        if self._attempts[key] >= self._count:
            minutes = int(self._ends - now) // 60 + 1
            raise Refusal("too_many_attempts", f"Too many attempts. Try again in {minutes} min.", 429)

    def count(self, key: Hashable = None) -> None:
        self._attempts[key] += 1
