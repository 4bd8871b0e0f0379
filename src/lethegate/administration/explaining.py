"""Which rule decides a case, and what the others lack."""

from typing import Any

from lethegate.config.cases import Case
from lethegate.policy.engine import Policy
from lethegate.policy.explain import unmet

_REASONS = {
    "permitted": "permitted by",
    "forbidden": "forbidden by",
    "not_permitted": "no rule permits it",
    "error": "a rule could not be evaluated:",
}


def explain_case(policy: Policy, case: Case) -> tuple[dict[str, Any], str]:
    """For programs, and for people."""
    request = case.request
    decision, errors = policy.evaluate(request)
    signed_in = request.principal["method"] != "none"
    allowed = decision.admits(case.public) and (signed_in or case.public)
    missing = unmet(policy, request) if decision.outcome == "not_permitted" and not allowed else {}
    if not signed_in and not case.public:
        reason = "it needs a sign-in"
    elif allowed and not decision.allowed:
        reason = "the path is public, and no rule forbids it"
    else:
        reason = f"{_REASONS[decision.outcome]} {', '.join(decision.rules)}".strip()
    verdict = "Allow" if allowed else "Deny"
    lines = [f"{verdict} {request.action} on {request.resource_type} {request.resource_id!r}: {reason}"]
    lines += [f"  {error}" for error in errors]
    lines += [f"  {name} would need: {condition}" for name, conditions in missing.items() for condition in conditions]
    value = {
        "allowed": allowed,
        "outcome": decision.outcome,
        "rules": decision.rules,
        "errors": errors,
        "missing": missing,
    }
    return value, "\n".join(lines)
