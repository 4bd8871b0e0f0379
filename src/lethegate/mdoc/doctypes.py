"""The two kinds of document, and the one kind of element that is read from them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from lethegate.errors import Refusal

AGE_ATTESTATION, DRIVING_LICENCE = "eu.europa.ec.av.1", "org.iso.18013.5.1.mDL"
# The namespace of each one's ages. A wallet that holds both is asked for them in this order.
NAMESPACES = {AGE_ATTESTATION: "eu.europa.ec.av.1", DRIVING_LICENCE: "org.iso.18013.5.1"}

_AGE = re.compile(r"age_over_([0-9]{2})")


@dataclass(frozen=True)
class Element:
    namespace: str
    name: str
    value: object = field(repr=False)


def age_element(years: int) -> str:
    return f"age_over_{years:02}"


def require_age(doctype: str, elements: Iterable[Element], years: int) -> None:
    """A wallet may answer with the nearest age that it holds (ISO/IEC 18013-5, section 7.2.5)."""
    ages = [
        (int(age[1]), each.value)
        for each in elements
        if each.namespace == NAMESPACES[doctype] and (age := _AGE.fullmatch(each.name))
    ]
    if any(age <= years and value is False for age, value in ages):
        advice = "If you have reached that age since, renew it in your wallet."
        raise Refusal("too_young", f"This document says that you are not yet {years}. {advice}", 403)
    if not any(age >= years and value is True for age, value in ages):
        advice = "Share that age when the wallet asks, or use another document."
        raise Refusal(
            "age_not_shown", f"The wallet's answer does not show that you are at least {years}. {advice}", 403
        )
