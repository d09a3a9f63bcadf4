"""Runs a whole model-mode node with the heap locked, on parts that themselves allocate nothing.

Its arguments are the link and the quantum. Prints the samples taken, and what ended the run.
"""

import math
import sys
import time
from array import array

import micropython

# After the first sign of life, and before the second.
LOCKED_FROM, LOCKED_UNTIL = 50, 3500
TURN = array("H", (int(32768 + 20_000 * math.sin(2 * math.pi * step / 97)) for step in range(97)))


class Part:
    """Any pin, bus or port."""

    OUT = POLLIN = POLLOUT = 1

    def __init__(self, *arguments, **options):
        pass

    def __call__(self, level):
        pass

    def write_readinto(self, sent, reply):
        pass

    def register(self, stream, events):
        pass

    def ipoll(self, wait_ms):
        return ()


class ADC(Part):
    CORE_TEMP = 4
    samples = 0
    finished = SystemExit()

    def read_u16(self):
        return TURN[ADC.samples % 97] + ADC.samples * 7919 % 1999


def feed_watchdog():
    ADC.samples += 1
    if ADC.samples == LOCKED_FROM:
        micropython.heap_lock()
    if ADC.samples == LOCKED_UNTIL:
        raise ADC.finished


class Machine:
    Pin = SPI = Part
    ADC = ADC


class Select(Part):
    poll = Part


class Os:
    sysname, machine = "rp2", "Raspberry Pi Pico with RP2040"

    def urandom(self, size):
        return bytes(size)

    def uname(self):
        return self


class Time:
    ticks_add, ticks_diff = time.ticks_add, time.ticks_diff

    def ticks_ms(self):
        return 0

    def sleep_ms(self, ms):
        pass

    sleep_us = sleep_ms


pins = dict.fromkeys(("spi", "sck", "mosi", "miso", "csn", "ce", "strain"), 0)
pins.update(temperature=None, temperature_zero_v=0, temperature_v_per_k=1, supply=None, supply_divider=1)
settings = {"node": 1, "turbine": 1, "key": "00", "mode": "model", "channel": 76, "edge_hz": 0}
settings.update(link=sys.argv[1], buffer=8, quantum=int(sys.argv[2]), pins=pins)
sys.modules.update(machine=Machine, os=Os(), time=Time(), select=Select)
try:
    from bladepulse_firmware.model_board import run

    run(settings, feed_watchdog)
except BaseException as error:
    micropython.heap_unlock()
    print(ADC.samples, type(error).__name__)
