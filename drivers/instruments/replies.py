"""Reading SCPI replies. They carry no checksum, so whatever is out of form is refused."""

import re

_NUMBER = re.compile(r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|nan|inf)", re.IGNORECASE)
_ERROR_ENTRY = re.compile(r'([+-]?[0-9]{1,6})((\s*,\s*|\s+)["A-Za-z][ -~]*)?')
_BLOCK_HEADER = re.compile(r"#([1-9])")
_HARDWARE_MISSING = 241
_COMMAND_ERROR_BIT = "32"  # of `*ESR?`, where that stands in for the queue
_SWITCH_STATES: dict[str, bool] = dict.fromkeys(("0", "+0", "OFF", "FALSE"), False)
_SWITCH_STATES |= dict.fromkeys(("1", "+1", "ON", "TRUE"), True)


class BadReplyError(Exception):
    """One exchange went wrong in a way that trying again may mend."""


class NoReplyError(BadReplyError):
    pass


class RefusalError(BadReplyError):
    """The instrument put an entry in its error queue, or did not take a setting."""


def parse_number(reply: str) -> float:
    if not is_number(reply):
        raise BadReplyError(f"sent {reply[:60]!r} where a number was due")
    return float(reply)


def parse_numbers(reply: str) -> list[float]:
    return [parse_number(item.strip()) for item in reply.split(",")]


def parse_trace(reply: str) -> list[float]:
    """Some analysers put a block's header before the list, and others a comma after it."""
    if header := _BLOCK_HEADER.match(reply):
        reply = reply[header.end() + int(header[1]) :]
    return parse_numbers(reply.removesuffix(","))


def parse_switch(reply: str) -> bool:
    if reply.upper() not in _SWITCH_STATES:
        raise BadReplyError(f"sent {reply[:60]!r} where 0 or 1 was due")
    return _SWITCH_STATES[reply.upper()]


def parse_error_code(reply: str) -> int:
    entry = _ERROR_ENTRY.fullmatch(reply)
    if entry is None:
        raise BadReplyError(f"sent {reply[:60]!r} where an entry of its error queue was due")
    return int(entry[1])


def is_number(reply: str) -> bool:
    return _NUMBER.fullmatch(reply) is not None


def is_switched_off(reply: str) -> bool:
    return _SWITCH_STATES.get(reply.upper()) is False


def is_error_entry(reply: str) -> bool:
    return _ERROR_ENTRY.fullmatch(reply) is not None


def is_unknown_command(entry: str) -> bool:
    """True of an error that says that this model has no such setting. Yokogawa drops the sign."""
    code = abs(parse_error_code(entry))
    return 100 <= code < 200 or code == _HARDWARE_MISSING or entry == _COMMAND_ERROR_BIT


def is_aftermath(entry: str) -> bool:
    """True of a query error, which only follows from a read that timed out."""
    return 400 <= abs(parse_error_code(entry)) < 500


def could_be_identity(reply: str) -> bool:
    """False for what an earlier program may have left unread: numbers and error entries."""
    is_data = all(is_number(item.strip()) for item in reply.split(","))
    is_text = reply.isprintable() and any(c.isascii() and c.isalnum() for c in reply)
    return is_text and not is_data and not is_error_entry(reply)


def is_measurement(value: float) -> bool:
    """SCPI sends ±9.9E37 for an overflow and 9.91E37 for not-a-number; some makers send words."""
    return abs(value) < 9e37
