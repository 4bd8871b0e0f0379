"""What one web worker holds."""

import asyncio
import contextlib
import functools
import secrets
import time
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from sqlalchemy import Connection

from lethegate.base import files
from lethegate.base.logs import log
from lethegate.config.model import Config
from lethegate.errors import Refusal
from lethegate.folder.layout import KEYRING, Folder
from lethegate.gate.access.environment import Environment
from lethegate.gate.access.rulebook import Rulebook
from lethegate.gate.server import relying_party
from lethegate.gate.sessions.signer import Signer
from lethegate.gate.sessions.visitors import Visitor, Visitors
from lethegate.gate.web.limits import Limits
from lethegate.gate.web.metrics import Metrics
from lethegate.gate.web.sites import Sites
from lethegate.identity.pseudonyms import Pseudonyms
from lethegate.identity.sessions import COPYABLE, SESSION_ID_BYTES, Seals, Session
from lethegate.policy.engine import Policy
from lethegate.policy.model import PROVED, PROVED_BY_COPYABLE, SESSION_DEFAULTS, Values, typed
from lethegate.proofs.facts import Fact, read_fact
from lethegate.proofs.least import implied
from lethegate.serving.asgi import Queue
from lethegate.store.accounts import Standing

T = TypeVar("T")

# Time for an app to handle one request.
CONTEXT_SECONDS = 300
# Under two seconds of work.
MAX_WAITING_PROOFS = 16


class Node:
    def __init__(self, folder: Folder, config: Config, metrics: Metrics) -> None:
        self.config = config
        self.metrics = metrics
        self._folder = folder
        self._keyring_seen = files.fingerprint(folder.path / KEYRING)
        self.keyring = folder.keyring()
        self.database = folder.connect()
        self.sites = Sites(config)
        self.names = Pseudonyms(self.keyring.root)
        self.seals = Seals(self.keyring.token_secret)
        self.visitors = Visitors(self.database, self.seals)
        self.signer = Signer(str(config.origin), self.keyring.signing_keys)
        self.party = relying_party(config)
        self.limits = Limits()
        self.verifications = Queue(MAX_WAITING_PROOFS)
        self.rulebook = Rulebook(folder, config)
        self.environment = Environment(config)

    async def follow_keyring(self) -> None:
        """Pick up rotated signing keys and a renewed CA."""
        while True:
            await asyncio.sleep(1)
            if (seen := files.fingerprint(self._folder.path / KEYRING)) != self._keyring_seen:
                self._keyring_seen = seen
                try:
                    self.keyring = self._folder.keyring()
                    self.signer.use(self.keyring.signing_keys)
                except Refusal as refusal:
                    log.error("%s", refusal.message)

    def new_session(self, account: bytes, epoch: int, method: str, traits: dict[str, Any]) -> Session:
        now, fresh = int(time.time()), secrets.token_bytes(SESSION_ID_BYTES)
        return Session(fresh, account, epoch, method, now, now + self.config.session_seconds, None, traits)

    def subject(self, visitor: Visitor, app: str) -> str:
        if app not in visitor.subjects:
            visitor.subjects[app] = self.names.subject(visitor.session.account, app)
        return visitor.subjects[app]

    def assigned(self, standing: Standing) -> Values:
        """An account's attributes. One stored under an earlier declaration is an error, never just absent."""
        kinds = self.config.policy.vocabulary.attributes
        try:
            return {
                name: typed(kinds[name], value, name) for name, value in standing.attributes.items() if name in kinds
            }
        except Refusal:
            advice = "The operator must set it again."
            raise Refusal(
                "stale_attribute", f"An attribute of this account has the wrong type. {advice}", 403
            ) from None

    def principal(self, visitor: Visitor) -> Values:
        session = visitor.session
        if visitor.principal is None or session.proved:  # Facts expire, so they are never kept.
            own = {**SESSION_DEFAULTS, **session.traits, "method": session.method}
            proved = {PROVED: self.proved(session, False), PROVED_BY_COPYABLE: self.proved(session, True)}
            visitor.principal = {**self.assigned(visitor.standing), **own, **proved}
        return visitor.principal

    def proved(self, session: Session, with_copyable: bool) -> frozenset[str]:
        """What holds now, with all that follows from it among the facts that the policy names."""
        now = time.time()
        names = (
            name for name, until in session.proved.items() if now < until and (with_copyable or name[0] != COPYABLE)
        )
        return _implied(self, self.rulebook.current(), frozenset(name.removeprefix(COPYABLE) for name in names))

    def facts(self, names: Iterable[str]) -> list[Fact]:
        """A fact about a set that is no longer configured is dropped."""
        found = []
        for name in sorted(names):
            with contextlib.suppress(Refusal):
                found.append(read_fact(name, self.config.proofs.sets))
        return found

    def seal_context(self, app: str, session: Session, context: Values) -> str:
        """Lets an app ask about a request later, by what the gate saw of it, without learning any of that."""
        payload = {"app": app, "session": session.to_json(), "seen": self.environment.seen(context)}
        return self.seals.context.close(payload, int(time.time()) + CONTEXT_SECONDS, pad_to=768)

    async def read(self, work: Callable[[Connection], T]) -> T:
        def run() -> T:
            with self.database.reading() as connection:
                return work(connection)

        return await asyncio.to_thread(run)

    async def write(self, work: Callable[[Connection], T], *, scrub: bool = False) -> T:
        """Run one transaction off the event loop. This worker sees its effect at once."""

        def run() -> T:
            with self.database.writing() as connection:
                result = work(connection)
            if scrub:
                self.database.scrub()
            return result

        result = await asyncio.to_thread(run)
        with contextlib.suppress(Refusal):  # The change is made, and must be reported so.
            await self.visitors.refresh()
        return result


@functools.lru_cache(1024)
def _implied(node: Node, policy: Policy, names: frozenset[str]) -> frozenset[str]:
    return implied(node.facts(names), node.facts(policy.facts)) if names else names
