"""Reading SCPI replies. They carry no checksum, so whatever is out of form is refused."""

import re

_NUMBER = re.compile(r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|nan|inf)", re.IGNORECASE)
_ERROR_ENTRY = re.compile(r'([+-]?[0-9]{1,6})((\s*,\s*|\s+)["A-Za-z][ -~]*)?')
_SWITCH_STATES = {"0": False, "+0": False, "OFF": False, "1": True, "+1": True, "ON": True}


class BadReplyError(Exception):
    """One exchange went wrong in a way that trying again may mend."""


class NoReplyError(BadReplyError):
    pass


class RefusalError(BadReplyError):
    """The instrument put an entry in its error queue, or did not take a setting."""


def parse_number(reply: str) -> float:
    if not _NUMBER.fullmatch(reply):
        raise BadReplyError(f"sent {reply[:60]!r} where a number was due")
    return float(reply)


def parse_numbers(reply: str) -> list[float]:
    return [parse_number(item.strip()) for item in reply.split(",")]


def parse_first_number(reply: str) -> float:
    return parse_numbers(reply)[0]


def parse_switch(reply: str) -> bool:
    if reply.upper() not in _SWITCH_STATES:
        raise BadReplyError(f"sent {reply[:60]!r} where 0 or 1 was due")
    return _SWITCH_STATES[reply.upper()]


def parse_error_code(reply: str) -> int:
    entry = _ERROR_ENTRY.fullmatch(reply)
    if entry is None:
        raise BadReplyError(f"sent {reply[:60]!r} where an entry of its error queue was due")
    return int(entry[1])


def is_error_entry(reply: str) -> bool:
    return _ERROR_ENTRY.fullmatch(reply) is not None


def could_be_identity(reply: str) -> bool:
    """False for what an earlier program may have left unread: numbers and error entries."""
    is_data = all(_NUMBER.fullmatch(item.strip()) for item in reply.split(","))
    is_text = reply.isprintable() and any(c.isascii() and c.isalnum() for c in reply)
    return is_text and not is_data and not is_error_entry(reply)


def is_measurement(value: float) -> bool:
    """SCPI sends ±9.9E37 for an overflow and 9.91E37 for not-a-number; some makers send words."""
    return abs(value) < 9e37
