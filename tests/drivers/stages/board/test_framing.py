from hypothesis import given
from hypothesis import strategies as st

from mastage.drivers.stages.board.framing import FrameReader, frame
from mastage.drivers.stages.board.protocol import Command, request

bodies = st.lists(st.sampled_from(b"\xc0\xdb\xdc\xdd\x00\x15"), min_size=1, max_size=40).map(bytes)


def test_the_crc_has_the_catalogued_check_value_of_crc16_genibus():
    assert frame(b"123456789") == b"\xc0123456789\xd6\x4e\xc0"


def test_the_delimiter_and_the_escape_are_escaped_as_in_slip():
    assert frame(b"\xc0\xdb").startswith(b"\xc0\xdb\xdc\xdb\xdd")


@given(st.lists(bodies, max_size=4), st.integers(1, 9))
def test_frames_survive_being_cut_anywhere(sent, size):
    stream, reader = b"".join(map(frame, sent)), FrameReader()
    pieces = [stream[at : at + size] for at in range(0, len(stream), size)]
    assert [body for piece in pieces for body in reader.feed(piece)] == sent


def test_no_flipped_bit_passes():
    sound = request(Command.START, 0xC0DB)
    for bit in range(8, 8 * len(sound) - 8):
        spoiled = (int.from_bytes(sound) ^ 1 << bit).to_bytes(len(sound))
        assert not any(FrameReader().feed(spoiled))


def test_a_frame_that_loses_a_final_zero_does_not_pass():
    frames = (request(Command.SEEK, number, bytes(8)) for number in range(5000))
    ending_in_zero = [sound for sound in frames if sound[-2] == 0]
    assert ending_in_zero
    assert all(FrameReader().feed(sound[:-2] + sound[-1:]) == [None] for sound in ending_in_zero)


def test_endless_noise_is_one_damaged_frame_and_the_next_is_read():
    reader = FrameReader()
    assert reader.feed(b"x" * 100_000) == []
    assert reader.feed(frame(b"ok")) == [None, b"ok"]
