"""Frames on the wire to our own controller: a body and its CRC, delimited as in SLIP."""

from binascii import crc_hqx

END, ESCAPE = b"\xc0", b"\xdb"
ESCAPED_END, ESCAPED_ESCAPE = b"\xdb\xdc", b"\xdb\xdd"
MAX_BODY_BYTES = 40
CRC_BYTES = 2
_TOO_LONG_BYTES = 2 * (MAX_BODY_BYTES + CRC_BYTES) + 1  # even if every byte were escaped


def frame(body: bytes) -> bytes:
    """The leading delimiter closes whatever noise came before."""
    checked = body + _crc(body)
    return END + checked.replace(ESCAPE, ESCAPED_ESCAPE).replace(END, ESCAPED_END) + END


class FrameReader:
    """Takes bytes that are cut at any point, and never holds more than one frame of them."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[bytes | None]:
        """The body of each frame that has now ended; None for one that is damaged."""
        *ended, pending = (self._pending + data).split(END)
        self._pending = pending[:_TOO_LONG_BYTES]
        return [_body(escaped) for escaped in ended if escaped]


def _body(escaped: bytes) -> bytes | None:
    if escaped.count(ESCAPE) != escaped.count(ESCAPED_END) + escaped.count(ESCAPED_ESCAPE):
        return None
    checked = escaped.replace(ESCAPED_END, END).replace(ESCAPED_ESCAPE, ESCAPE)
    body = checked[:-CRC_BYTES]
    return body if 0 < len(body) <= MAX_BODY_BYTES and checked == body + _crc(body) else None


def _crc(body: bytes) -> bytes:
    """CRC-16/GENIBUS. Without its inversion, a frame that lost a final zero would still pass."""
    return (crc_hqx(body, 0xFFFF) ^ 0xFFFF).to_bytes(CRC_BYTES, "big")
