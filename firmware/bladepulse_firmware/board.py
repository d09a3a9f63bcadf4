"""How every board ends its start."""

import gc
import sys
import time

from bladepulse_firmware.frames import Hello, encode
from bladepulse_firmware.report import VERSION


def finish_start(boot: int, node: int, radio_ok: bool) -> None:
    gc.threshold(-1)  # main.py lowered it
    sys.stdout.buffer.write(encode(Hello(boot, node, VERSION if radio_ok else 0)))
    time.sleep_ms(20)  # let it leave before light sleep stops the port
