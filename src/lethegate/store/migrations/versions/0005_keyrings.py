"""Which keyring goes with this database."""

from alembic import op
from sqlalchemy import BigInteger, Column, Integer, LargeBinary

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "keyrings",
        Column("whole", LargeBinary, primary_key=True),
        Column("root", LargeBinary, nullable=False),
        Column("portal_secret", LargeBinary, nullable=False),
        Column("stage", Integer, nullable=False),
        Column("serial", BigInteger, nullable=False),
        sqlite_with_rowid=False,
    )
