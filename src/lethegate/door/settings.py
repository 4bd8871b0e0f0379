"""All that the door is told. It gets no token secret, subject key or database."""

import json
from dataclasses import dataclass

from lethegate.base.encoding import dump_json
from lethegate.ca.authority import Authority
from lethegate.identity.signin import PortalSecret


@dataclass(frozen=True, repr=False)
class Settings:
    portal: str
    host: str
    enrolment: str
    # PEM of the CAs whose visitors may sign in.
    trusted: str
    max_children: int
    deadline_seconds: int
    secrets: tuple[PortalSecret, ...]
    authority: Authority

    def to_line(self) -> bytes:
        secrets = [secret.to_json() for secret in self.secrets]
        return dump_json(vars(self) | {"secrets": secrets, "authority": self.authority.to_json()}) + b"\n"

    @classmethod
    def from_line(cls, line: bytes) -> "Settings":
        value = json.loads(line)
        secrets = tuple(PortalSecret.from_json(secret) for secret in value["secrets"])
        return cls(**value | {"secrets": secrets, "authority": Authority.from_json(value["authority"])})
