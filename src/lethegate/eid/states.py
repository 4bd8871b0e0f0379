"""Codes of states: three letters in an MRZ, two in a certificate. The tables are the kernel's."""

from lethegate import _kernel

# ISO has no code for Kosovo. Questions carry ICAO's KS, the only one that wallets of release 0.1 know.
KOSOVO, KOSOVO_IN_COMMON_USE = "KS", "XK"

ALPHA_2 = _kernel.COUNTRIES
# Every pair of an issuing state and a signer that may vouch for it.
SIGNED_FOR = tuple(sorted(_kernel.SIGNED_FOR))


def signs_for(country: str) -> tuple[str, ...]:
    """The MRZ codes of the issuing states that a signer from this country may vouch for."""
    return tuple(state for state, signer in SIGNED_FOR if signer == country)
