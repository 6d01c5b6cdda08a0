"""Our policies, by name."""

from collections.abc import Callable

from ...configs.errors import InputError
from . import rivals
from .adaptive import Adaptive
from .situation import Policy

OWN = "own"  # a record's name for a user's policy
MAKERS: dict[str, Callable[[], Policy]] = {
    "adaptive": Adaptive,
    "fixed": lambda: rivals.fixed,
    "scan": lambda: rivals.scan,
}


def named_policy(policy: str | Policy | None) -> tuple[str, Policy]:
    """One of ours that has learnt nothing yet, or the user's own."""
    if isinstance(policy, str) and policy in MAKERS:
        return policy, MAKERS[policy]()
    if not callable(policy) or isinstance(policy, type):
        raise InputError(
            f"the policy {policy!r} is none of {', '.join(MAKERS)}. From Python it may also be "
            "a function or an object that takes a `Situation` and returns a position in mm."
        )
    return OWN, policy


def resumed_policy(name: str | None, own: Policy | None) -> Policy | None:
    """The one that a record names. A record holds no code, so a user's must be given again."""
    if name == OWN and not callable(own):
        raise InputError(
            "this run follows a policy of your own. Go on with it from Python: "
            "`resume(folder, policy=...)`."
        )
    if name != OWN and own is not None:
        raise InputError("the policy cannot change in the middle of a run. Leave `policy` out.")
    return None if name is None else named_policy(name if own is None else own)[1]
