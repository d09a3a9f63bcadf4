"""A pulse log as the signed packets that its nodes would have sent."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bladepulse_firmware.packet import (
    BEST_QUALITY,
    BOOT_BITS,
    COUNT_BITS,
    READING_RANGES,
    UNSAMPLED,
    Readings,
    Signer,
)
from bladepulse_gateway.config import Config
from bladepulse_gateway.detect import PulseLog, Pulses
from bladepulse_gateway.errors import InputError
from bladepulse_gateway.timestamps import LATEST_TIME_MS

_CHUNK = 50_000
_LATE_COUNTS = 32  # a count that falls further than this is a reboot, not a late packet

Packets = Iterator[tuple[int, bytes]]  # when each is heard, in milliseconds since 1970


def signed_packets(log: PulseLog, config: Config) -> Packets:
    """The log is checked at once, and signed as it is read.

    A node with any reading sends version 2, by a perfect clock and with no signs of life.
    The others send version 1.
    """
    pulses, secret = log.pulses, config.read_secret()
    stations = config.stations if len(log.stations) == len(config.stations) == 1 else log.stations
    signers = [
        Signer.from_secret(secret, config.node_at(blade, station).id)
        for station in stations
        for blade in (1, 2, 3)
    ]
    time_ms = np.rint(1000 * pulses.time_s).astype(np.int64)
    if len(pulses) and not 0 <= time_ms.min() <= time_ms.max() < LATEST_TIME_MS:
        raise InputError("the log has times before 1970 or after 5138, which a gateway drops. Correct them.")
    if pulses.count.max(initial=0) >= 2**32:
        raise InputError("the log has a count of over 32 bits, which no packet can hold. Correct it.")
    place, boot, count = 3 * pulses.station + pulses.blade - 1, pulses.boot.copy(), pulses.count.copy()
    for own in (place == index for index in range(len(signers))):
        boot[own], count[own] = _numbered(boot[own], count[own])
    readings = _sendable_readings(pulses)
    reports = np.isin(place, np.unique(place[~np.isnan(readings).all(axis=1)]))
    if (boot[reports] >> BOOT_BITS).any() or (count[reports] >> COUNT_BITS).any():
        raise InputError(
            f"a node with readings has a boot of over {BOOT_BITS} bits or a count of over {COUNT_BITS}, "
            "which its packets cannot hold. Correct the log."
        )

    def packets() -> Packets:
        for start in range(0, len(pulses), _CHUNK):
            rows = slice(start, start + _CHUNK)
            columns = (column[rows].tolist() for column in (time_ms, place, boot, count, reports))
            values = iter(readings[rows][reports[rows]].tolist())
            for heard_ms, index, boot_number, quanta, is_report in zip(*columns, strict=True):
                if is_report:
                    sent = _readings(next(values))
                    yield heard_ms, signers[index].sign_report(boot_number, quanta, heard_ms, True, sent)
                else:
                    yield heard_ms, signers[index].sign(boot_number, quanta)

    return packets()


def unsendable_readings(pulses: Pulses) -> int:
    known = sum(np.count_nonzero(~np.isnan(column)) for column in _columns(pulses) if column is not None)
    return int(known - np.count_nonzero(~np.isnan(_sendable_readings(pulses))))


def _columns(pulses: Pulses) -> tuple[NDArray[np.float64] | None, ...]:
    return pulses.temperature_c, pulses.supply_v, pulses.edge_hz


def _sendable_readings(pulses: Pulses) -> NDArray[np.float64]:
    """Pulses × 3. What is out of range is NaN, since the end of the range would be a wrong reading."""
    readings = np.full((len(pulses), 3), np.nan)
    for index, (column, (lowest, highest)) in enumerate(zip(_columns(pulses), READING_RANGES, strict=True)):
        if column is not None:
            readings[:, index] = np.where((lowest <= column) & (column <= highest), column, np.nan)
    return readings


def _readings(values: list[float]) -> Readings:
    temperature_c, supply_v, edge_hz = (None if math.isnan(value) else value for value in values)
    return Readings(temperature_c, supply_v, edge_hz, BEST_QUALITY if edge_hz else 0, UNSAMPLED)


def _numbered(
    boot: NDArray[np.int64], count: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """A packet always has a boot and a count, which one node's rows of a log may lack."""
    if not count.all():
        return np.ones_like(boot), np.arange(1, len(count) + 1)
    if not boot.any():
        return 1 + np.cumsum(np.diff(count, prepend=0) < -_LATE_COUNTS), count
    return boot, count
