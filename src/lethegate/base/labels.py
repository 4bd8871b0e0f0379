"""Every label that separates one use of a key or hash from another.

Stored data depends on these bytes: add new ones, never change one.
"""

# Messages that a visitor's key signs.
PACKET = b"lethegate/v1/packet\0"
CHALLENGE = b"lethegate/v1/challenge\0"

# Keys derived from the keyring's root secret.
ACCOUNT_ID = b"lethegate/v1/account-id"
ALIAS = b"lethegate/v1/alias"
SUCCESSOR = b"lethegate/v1/successor"
SUBJECT = b"lethegate/v1/subject"
CREDENTIAL_LOOKUP = b"lethegate/v1/credential-lookup"
CREDENTIAL_SEAL = b"lethegate/v1/credential-seal"
DOCUMENT = b"lethegate/v1/document"
KEYRING_FINGERPRINT = b"lethegate/v1/keyring-fingerprint"

# Keys derived from a mediator's secrets, and what its signing key signs.
MEDIATOR_STATE = b"lethegate/v1/mediator-state"
DOCUMENT_TAG = b"lethegate/v1/document-tag"
CREDENTIAL_KEY = b"lethegate/v1/credential-key"
ATTESTATION = b"lethegate/v1/attestation\0"

# Keys derived from the keyring's token secret, one for each kind of token.
BEARER = b"lethegate/v1/bearer"
COOKIE = b"lethegate/v1/cookie"
TICKET = b"lethegate/v1/ticket"
HANDOVER = b"lethegate/v1/handover"
GRANT = b"lethegate/v1/grant"
CONTEXT = b"lethegate/v1/context"
CEREMONY = b"lethegate/v1/ceremony"
LINK = b"lethegate/v1/link"
OIDC_RESUME = b"lethegate/v1/oidc-resume"
OIDC_CODE = b"lethegate/v1/oidc-code"
OIDC_ACCESS = b"lethegate/v1/oidc-access"
OIDC_REFRESH = b"lethegate/v1/oidc-refresh"
OIDC_DEVICE_CODE = b"lethegate/v1/oidc-device-code"
OIDC_DEVICE_LOOKUP = b"lethegate/v1/oidc-device-lookup"
OIDC_DEVICE_REQUEST = b"lethegate/v1/oidc-device-request"
PROOF_ASK = b"lethegate/v1/proof-ask"
PROOF_REQUEST = b"lethegate/v1/proof-request"
PROOF_LINK = b"lethegate/v1/proof-link"
PROOF_LINK_LOOKUP = b"lethegate/v1/proof-link-lookup"
PROOF_CODE = b"lethegate/v1/proof-code"
PROOF_CODE_CHOICE = b"lethegate/v1/proof-code-choice"
PROOF_CODE_LOOKUP = b"lethegate/v1/proof-code-lookup"
PROOF_CODE_TRIES = b"lethegate/v1/proof-code-tries"
SPENT_PSEUDONYM = b"lethegate/v1/spent-pseudonym"
MDOC_EXCHANGE = b"lethegate/v1/mdoc-exchange"
PROOF_RECEIPT = b"lethegate/v1/proof-receipt"

# Unkeyed hashes. Those that every wallet computes are in the kernel.
INVITE = b"lethegate/v1/invite\0"
CLIENT_SECRET = b"lethegate/v1/client-secret\0"
