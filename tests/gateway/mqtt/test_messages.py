"""Messages as a release sent them."""

import json
from pathlib import Path

import pytest

from bladepulse_gateway.mqtt import messages

LINES = (Path(__file__).parents[2] / "samples" / "gateway-messages-v2.txt").read_text().splitlines()
SHAPES = {
    messages.PRESENCE: messages.Presence,
    messages.REPORT: messages.Report,
    messages.EVENTS: messages.Event,
    messages.ACK: messages.Ack,
    messages.SWAP: messages.Swap,
    messages.SCADA: messages.ScadaRow,
}


@pytest.mark.parametrize("leaf", SHAPES)
def test_a_message_of_protocol_2_is_read_whole(leaf):
    (payload,) = [line.partition(" ")[2] for line in LINES if line.startswith(f"{leaf} ")]
    assert holds(json.loads(SHAPES[leaf].model_validate_json(payload).model_dump_json()), json.loads(payload))


def holds(read, sent):
    """A later release may add fields."""
    if isinstance(sent, dict):
        return all(key in read and holds(read[key], value) for key, value in sent.items())
    if isinstance(sent, list):
        return all(holds(*pair) for pair in zip(read, sent, strict=True))
    return read == sent
