"""Sealed messages between two devices."""

from alembic import op
from sqlalchemy import BigInteger, Column, LargeBinary, String

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "mailboxes",
        Column("lookup", LargeBinary, primary_key=True),
        Column("sealed", String, nullable=False),
        Column("expires", BigInteger, nullable=False),
        sqlite_with_rowid=False,
    )
