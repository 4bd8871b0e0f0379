"""The tables. None has a row id or an exact time, so no row tells in what order things happened."""

from sqlalchemy import JSON, BigInteger, Boolean, Column, Integer, LargeBinary, MetaData, String, Table, false

metadata = MetaData()

# A UserId whose account is not the derived one. With no account, the UserId is retired.
aliases = Table(
    "aliases",
    metadata,
    Column("alias", LargeBinary, primary_key=True),
    Column("generation", Integer, nullable=False),
    Column("account", LargeBinary, index=True),
    Column("succession", LargeBinary),
    sqlite_with_rowid=False,
)

accounts = Table(
    "accounts",
    metadata,
    Column("id", LargeBinary, primary_key=True),
    Column("epoch", Integer, nullable=False),
    Column("banned", Boolean, nullable=False),
    Column("deleted", Boolean, nullable=False, server_default=false()),
    Column("attributes", JSON, nullable=False, server_default="{}"),
    sqlite_with_rowid=False,
)

# Unspent invites only.
invites = Table(
    "invites",
    metadata,
    Column("digest", LargeBinary, primary_key=True),
    Column("expires", BigInteger, nullable=False),
    Column("attributes", JSON, nullable=False, server_default="{}"),
    sqlite_with_rowid=False,
)

# Passkeys and recovery codes.
credentials = Table(
    "credentials",
    metadata,
    Column("lookup", LargeBinary, primary_key=True),
    Column("account", LargeBinary, nullable=False, index=True),
    Column("kind", String, nullable=False),
    Column("label", String, nullable=False),
    Column("sealed", LargeBinary, nullable=False),
    sqlite_with_rowid=False,
)

documents = Table(
    "documents",
    metadata,
    Column("digest", LargeBinary, primary_key=True),
    Column("account", LargeBinary, nullable=False, index=True),
    # Whether the account was made by this document's proof.
    Column("enrolled", Boolean, nullable=False),
    sqlite_with_rowid=False,
)

clients = Table(
    "clients",
    metadata,
    Column("name", String, primary_key=True),
    Column("secret_digest", LargeBinary, nullable=False),
    Column("settings", JSON, nullable=False),
    sqlite_with_rowid=False,
)

# Random ids of spent tickets and of sessions that signed out.
markers = Table(
    "markers",
    metadata,
    Column("id", LargeBinary, primary_key=True),
    Column("expires", BigInteger, nullable=False, index=True),
    sqlite_with_rowid=False,
)

# A sealed message that waits for another device, under the keyed hash of a code.
mailboxes = Table(
    "mailboxes",
    metadata,
    Column("lookup", LargeBinary, primary_key=True),
    Column("sealed", String, nullable=False),
    Column("expires", BigInteger, nullable=False),
    sqlite_with_rowid=False,
)

# One row: the fingerprint of the keyring in force.
keyrings = Table(
    "keyrings",
    metadata,
    Column("whole", LargeBinary, primary_key=True),
    Column("root", LargeBinary, nullable=False),
    Column("portal_secret", LargeBinary, nullable=False),
    Column("stage", Integer, nullable=False),
    Column("serial", BigInteger, nullable=False),
    sqlite_with_rowid=False,
)

# One row, which changes whenever a session may have ended. See `revisions`.
revision = Table(
    "revision",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("value", LargeBinary, nullable=False),
    sqlite_with_rowid=False,
)
