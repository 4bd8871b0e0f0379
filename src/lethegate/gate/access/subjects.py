"""A visitor whom an app names by its own subject, with or without the sealed context of a request."""

import time
from dataclasses import dataclass
from typing import NamedTuple

from lethegate.errors import Refusal
from lethegate.gate.access.claims import SealedContext
from lethegate.gate.access.environment import Environment
from lethegate.gate.access.principals import Principals
from lethegate.gate.sessions.storage import Storage
from lethegate.gate.sessions.visitors import Visitors
from lethegate.identity.payloads import PayloadSeal
from lethegate.identity.pseudonyms import Pseudonyms
from lethegate.policy.model import Values
from lethegate.store import accounts


class Described(NamedTuple):
    principal: Values
    context: Values


@dataclass(frozen=True)
class Subjects:
    names: Pseudonyms
    storage: Storage
    visitors: Visitors
    principals: Principals
    environment: Environment
    context_seal: PayloadSeal[SealedContext]

    async def describe(self, app: str, subject: str, sealed: str) -> Described | None:
        """None if the subject is unknown, banned or signed out, or the context is another's."""
        context = self.context_seal.open(sealed, time.time()) if sealed else None
        try:
            account = self.names.account_of(subject, [app])
            if context is None:
                standing = await self.storage.read(lambda connection: accounts.standing(connection, account).admitted())
                return Described(self.principals.assigned(standing), self.environment.now())
            if (context.app, context.session.account) != (app, account):
                return None
            visitor = await self.visitors.confirm(context.session)
            return Described(self.principals.of(visitor), self.environment.recall(context.seen))
        except Refusal as refusal:
            if refusal.status >= 500:
                raise
            return None
