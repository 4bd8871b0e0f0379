"""Making and revoking invites."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass

import segno

from lethegate.administration.accounts import read_attributes
from lethegate.administration.invites import MAX_DAYS, make_invites
from lethegate.base.origins import Origin
from lethegate.ca.invites import digest, link
from lethegate.gate.console.entry import Form, Outcome, Screen
from lethegate.gate.console.forms import assignments, chosen, number
from lethegate.gate.sessions.storage import Storage
from lethegate.store import invites

# A QR code takes some milliseconds to draw. The command makes more.
MAX_AT_ONCE = 50


@dataclass(frozen=True)
class InviteDesk:
    storage: Storage
    gate: Origin
    enrolment: str
    attributes: Mapping[str, str]

    @property
    def screen(self) -> Screen:
        return Screen("invites.html", self._describe, self._act)

    async def _describe(self) -> Outcome:
        return {"declared": self.attributes, "most": MAX_AT_ONCE}

    async def _act(self, form: Form) -> Outcome:
        match chosen(form, ("make", "revoke", "revoke-all")):
            case "make":
                return {"invites": await asyncio.to_thread(self._make, form)}
            case "revoke":
                code = digest(form.get("invite", ""))
                await self.storage.write(lambda connection: invites.revoke(connection, code), scrub=True)
                return {"done": "That invite is revoked."}
        count = await self.storage.write(invites.revoke_all, scrub=True)
        return {"done": f"All unspent invites are revoked: {count}."}

    def _make(self, form: Form) -> dict[str, str]:
        """Each link, and its QR code in SVG."""
        count, days = number(form, "count", MAX_AT_ONCE), number(form, "days", MAX_DAYS)
        given = read_attributes(self.attributes, assignments(form, "attributes"))
        links = [
            link(self.gate, code) for code in make_invites(self.storage.database, self.enrolment, count, days, given)
        ]
        return {
            url: segno.make_qr(url).svg_inline(light="#fff", omitsize=True, title="The link as a QR code")
            for url in links
        }
