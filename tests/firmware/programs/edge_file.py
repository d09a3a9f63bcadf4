"""Runs the frequency meter over a file of 16-bit ADC samples, with the heap locked but for the readings.

Prints the bytes that the meter holds, and then a reading after each so many samples.
"""

import gc
import sys
from array import array

import micropython

from bladepulse_firmware.edge_meter import EdgeMeter


def take_in_little_room(meter):
    """A node has little of its heap to spare. The 32-bit port has too much to fill."""
    gc.collect()
    ballast = None
    while 2000 < gc.mem_free() < 100_000:
        ballast = (ballast, bytes(64))
    return meter.take()


def measure(file, samples_a_reading, hint):
    samples = array("H", range(100))
    gc.collect()
    before = gc.mem_alloc()
    meter = EdgeMeter(hint)
    gc.collect()
    print(gc.mem_alloc() - before)
    taken = 0
    while file.readinto(samples):
        micropython.heap_lock()
        for sample in samples:
            meter.step(sample)
        micropython.heap_unlock()
        taken += len(samples)
        if taken % samples_a_reading == 0:
            print(*take_in_little_room(meter))


with open(sys.argv[1], "rb") as file:
    measure(file, int(sys.argv[2]), int(sys.argv[3]))
