"""The error that stands for a user's mistake, and help in wording it."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A config, table or argument is wrong. The message says where, and what to do."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or lists them all if none is near."""
    known = list(choices)
    nearest = difflib.get_close_matches(word.lower(), known, n=1, cutoff=0.5)
    return f"Did you mean `{nearest[0]}`?" if nearest else f"Choose from: {', '.join(known)}."
