"""What a node has in either mode: its way to the gateway, its clock and its watchdog."""

import gc
from binascii import unhexlify

from bladepulse_firmware.board import finish_start
from bladepulse_firmware.node import Node, draw_boot_number
from bladepulse_firmware.report import Readings, ReportSigner
from bladepulse_firmware.uptime import Uptime

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_WORKING_BYTES = 7500
_LEAST_BUFFER = 14
_BYTES_PER_PACKET = 48


class NodeBoard:
    """A model node nearly fills a small heap, so this loads only one link's code, and empties `settings`.

    Make it last of all: a wired node's buffer takes what room is left.
    """

    def __init__(
        self, settings: dict, feed_watchdog: "Callable[[], object]", read: "Callable[[bool], Readings]"
    ) -> None:
        self.link = None
        self.uptime = Uptime()
        self._feed_watchdog = feed_watchdog
        number, quantum = settings["node"], settings["quantum"]
        signer = ReportSigner(settings["turbine"], number, unhexlify(settings["key"]))
        send: Callable[[bytes], object]
        if settings["link"] == "wired":
            capacity = settings["buffer"]
            settings.clear()
            from bladepulse_firmware.serial_link import SerialLink

            gc.collect()
            room = (gc.mem_free() - _WORKING_BYTES) // _BYTES_PER_PACKET
            self.link = SerialLink(max(_LEAST_BUFFER, min(capacity, room)))
            send, radio_ok = self.link.receiver.offer, True
        else:
            from bladepulse_firmware.radio_wiring import open_radio

            radio = open_radio(settings)
            settings.clear()
            send, radio_ok = radio.send, radio.ok
        self.node = Node(signer, draw_boot_number(), quantum, send, self.uptime.ms, read)
        finish_start(self.node.boot, number, radio_ok)

    def each_turn(self) -> None:
        self._feed_watchdog()
        if self.link:
            self.link.serve()
