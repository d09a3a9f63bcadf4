import base64
import hmac
import json
import sys
import zlib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bladepulse_firmware.frames import MAX_LINE_BYTES, Ack, Decoder, Heard, Heartbeat, Hello, encode
from bladepulse_firmware.packet import (
    NO_READINGS,
    Hmac,
    PacketError,
    Readings,
    Signer,
    Verifier,
)

ROOT = Path(__file__).parents[2]
VECTORS = ROOT / "docs/wire-vectors.json"
SECRET = bytes(range(32))

u32, i63 = st.integers(0, 2**32 - 1), st.integers(0, 2**63 - 1)
any_frame = st.one_of(
    st.builds(Hello, i63, st.integers(0, 65535), st.booleans()),
    st.builds(Heard, i63, u32, u32, i63, i63, st.binary(max_size=32)),
    st.builds(Heartbeat, i63, u32, u32, u32, i63, st.booleans()),
    st.builds(Ack, i63, u32),
)


def line_of(body):
    return b"#" + base64.b64encode(body + zlib.crc32(body).to_bytes(4, "big")) + b"\n"


def test_the_vectors_hold_under_both_interpreters(run):
    assert run("check_vectors", VECTORS) == ["24"]
    assert run("check_vectors", VECTORS, interpreter=sys.executable) == ["24"]


def test_the_example_in_the_specification_makes_a_vector(capsys):
    page = (ROOT / "docs/wire-protocol.md").read_text()
    exec(page.split("```python\n")[1].split("```")[0], {})
    assert capsys.readouterr().out.strip() == json.loads(VECTORS.read_text())["packets"][1]["packet"]


def test_a_recording_of_version_1_still_opens():
    """A virtual receiver's port from power-on, while a node of the vectors' turbine sent."""
    decoder = Decoder()
    frames = decoder.feed((ROOT / "tests/samples/wire-v1.bin").read_bytes())
    pulses = {Verifier(SECRET, [2]).open(frame.packet) for frame in frames if isinstance(frame, Heard)}
    assert {type(frame) for frame in frames} == {Hello, Heard, Heartbeat}
    assert sorted((pulse.node, pulse.count) for pulse in pulses) == [(2, count) for count in range(1, 6)]
    assert (decoder.corrupt, decoder.unsupported) == (1, 0)  # the board's "soft reboot"


@given(st.binary(max_size=130), st.binary())
def test_hmac_agrees_with_the_standard_library(key, message):
    assert Hmac(key).digest(message) == hmac.digest(key, message, "sha256")


@given(
    st.tuples(st.integers(1, 2**48 - 1), st.integers(0, 2**24 - 1), st.integers(0, 2**40), st.booleans()),
    st.tuples(
        st.floats(-59, 144), st.floats(0.01, 20), st.floats(0.1, 6.5), st.integers(0, 7), st.integers(0, 3)
    ),
)
def test_a_report_comes_back_to_within_half_a_step(head, readings):
    boot, count, clock_ms, is_pulse = head
    packet = Signer.from_secret(SECRET, 1).sign_report(*head, Readings(*readings))
    report = Verifier(SECRET, [1]).open(packet)
    assert report[:5] == (1, boot, count, clock_ms % 2**36, is_pulse)
    for got, sent, step in zip(report.readings, readings, (0.1, 0.01, 1e-4, 0, 0), strict=True):
        assert abs(got - sent) <= 0.5001 * step


def test_a_reading_out_of_range_spoils_no_other_field_and_a_count_out_of_range_is_refused():
    signer = Signer.from_secret(SECRET, 1)
    report = Verifier(SECRET, [1]).open(signer.sign_report(7, 9, 0, True, Readings(-273, 48, None, 0, 1)))
    assert report == (1, 7, 9, 0, True, (-59.9, 20.47, None, 0, 1))
    with pytest.raises(ValueError, match="does not fit"):
        signer.sign_report(7, 2**24, 0, True, NO_READINGS)


@pytest.mark.parametrize("version", [1, 2])
def test_a_packet_fits_the_radio_and_no_bit_of_it_can_change(version):
    signer, verifier = Signer.from_secret(SECRET, 1), Verifier(SECRET, [1, 3])
    packet = signer.sign(7, 9) if version == 1 else signer.sign_report(7, 9, 5, True, NO_READINGS)
    assert len(packet) <= 32
    assert verifier.open(packet)[:3] == (1, 7, 9)
    for bit in range(8 * len(packet)):
        with pytest.raises(PacketError):
            verifier.open((int.from_bytes(packet, "big") ^ 1 << bit).to_bytes(len(packet), "big"))


@given(st.binary(max_size=40))
def test_any_other_bytes_are_refused_with_a_cause(packet):
    with pytest.raises(PacketError, match=r"malformed|version|foreign"):
        Verifier(SECRET, [1]).open(packet)


@given(any_frame)
def test_a_frame_is_one_printable_line_that_a_repl_takes_for_a_comment(frame):
    line = encode(frame)
    assert (line[:1], line[-1:]) == (b"#", b"\n")
    assert all(0x20 < byte < 0x7F for byte in line[:-1])
    assert len(line) < MAX_LINE_BYTES  # with room for a carriage return


@given(
    st.lists(st.tuples(st.binary(max_size=300), any_frame), max_size=8), st.integers(1, 200), st.booleans()
)
def test_garbage_between_frames_costs_none_however_the_stream_is_cut(parts, size, crlf):
    stream = b"".join(
        junk + encode(frame).replace(b"\n", b"\r\n" if crlf else b"\n") for junk, frame in parts
    )
    decoder = Decoder()
    found = [frame for at in range(0, len(stream), size) for frame in decoder.feed(stream[at : at + size])]
    assert found == [frame for _, frame in parts]


def test_a_changed_bit_never_changes_a_frame_or_costs_the_next():
    hit, following = Heard(1, 2, 2, 3, 4, bytes(25)), Ack(5, 6)
    for bit in range(8 * len(encode(hit))):
        line = bytearray(encode(hit))
        line[bit // 8] ^= 1 << bit % 8
        assert Decoder().feed(bytes(line) + encode(following)) in ([following], [hit, following])


def test_an_endless_line_takes_bounded_memory():
    decoder = Decoder()
    for _ in range(100):
        decoder.feed(b"\xff" * 10_000)
    assert sum(map(sys.getsizeof, vars(decoder).values())) < 1000
    assert decoder.feed(encode(Ack(1, 2))) == [Ack(1, 2)]


@pytest.mark.parametrize("body", [b"\x02\x04" + bytes(12), b"\x01\x09", b"\x01\x04" + bytes(11), b"\x01\x02"])
def test_a_sound_frame_of_another_version_kind_or_size_is_counted_apart(body):
    decoder = Decoder()
    assert decoder.feed(line_of(body)) == []
    assert (decoder.corrupt, decoder.unsupported) == (0, 1)
