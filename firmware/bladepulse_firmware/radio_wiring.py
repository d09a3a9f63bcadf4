"""Connects the radio by a board's pin map."""

import os

import machine
from machine import Pin

from bladepulse_firmware.nrf24 import Radio

_SPI_HZ = 2_000_000  # the radio allows 10 MHz; jumper wires do not


def open_radio(settings: dict) -> Radio:
    pins = settings["pins"]
    # An STM32 fixes each bus's pins, and refuses to be told them.
    signals = () if os.uname().sysname == "pyboard" else ("sck", "mosi", "miso")
    routed = {name: Pin(pins[name]) for name in signals}
    spi = machine.SPI(pins["spi"], baudrate=_SPI_HZ, polarity=0, phase=0, **routed)  # type: ignore[call-overload]
    csn, ce = Pin(pins["csn"], Pin.OUT, value=1), Pin(pins["ce"], Pin.OUT, value=0)
    return Radio(spi, csn, ce, settings["channel"])
