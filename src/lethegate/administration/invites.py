"""Making invites."""

import os
import time
from typing import Any

from lethegate.ca.invites import digest
from lethegate.errors import Refusal
from lethegate.identity.codes import new_code
from lethegate.store import invites
from lethegate.store.database import Database

MAX_DAYS = 3650


def make_invites(database: Database, enrolment: str, count: int, days: int, attributes: dict[str, Any]) -> list[str]:
    if enrolment not in ("invite", "open"):
        raise Refusal(
            "enrolment_closed", f'The enrolment mode is "{enrolment}", which takes no invites. Change it first.'
        )
    codes = [new_code(os.urandom) for _ in range(count)]
    invites.add(database, [digest(code) for code in codes], time.time() + days * 86400, attributes)
    return codes
