"""Sorting a file's time signals into recordings, each with its force."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from bladepulse import InputError
from bladepulse._structure.geometry import Geometry
from bladepulse._structure.modes import Reals
from bladepulse._tables.cells import name_key
from bladepulse.modal._frf.hits import is_impulsive
from bladepulse.modal._frf.recordings import Recording

FORCE_WORDS = re.compile(r"force|hammer|impact|excitation|kraft|^(?:f|input|load)(?![a-z])", re.IGNORECASE)
FORCE_UNITS = re.compile(r"k?N|lbf?|newtons?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal, under the name that its file gives it. `dof` is where it was measured."""

    name: str
    dof: str
    values: Reals
    sample_s: float
    is_force: bool
    origin: str


def with_force(channels: Sequence[Channel], name: str | None) -> list[Channel]:
    """Mark the named channel as the force. If none is named or marked, a lone hammer-like one may be."""
    if name is not None:
        marks = [name_key(name) in (name_key(c.name), name_key(c.dof)) for c in channels]
        if not any(marks):
            names = ", ".join(list(dict.fromkeys(channel.name for channel in channels))[:12])
            raise InputError(f"{channels[0].origin} has no channel {name!r}. Its channels are {names}.")
    elif not any(channel.is_force for channel in channels):
        marks = [_is_only_pulses(channel.values) for channel in channels]
        if all(marks):
            return list(channels)
    else:
        return list(channels)
    return [replace(channel, is_force=mark) for channel, mark in zip(channels, marks, strict=True)]


def _is_only_pulses(values: Reals) -> bool:
    """A hammer only pushes, where a response swings both ways."""
    centred = values - np.median(values)
    return is_impulsive(values) and min(centred.max(), -centred.min()) < 0.25 * np.abs(centred).max()


def group_channels(channels: Sequence[Channel], geometry: Geometry | None = None) -> list[Recording]:
    """A force comes just before its responses or just after them; or else the nth of each go together."""
    forces = [n for n, channel in enumerate(channels) if channel.is_force]
    if len(forces) == 1:
        groups = [channels]
    elif forces and min(np.diff(forces)) > 1:
        cuts = (
            [*forces, len(channels)] if forces[0] == 0 else [0, *(n + 1 for n in forces[:-1]), len(channels)]
        )
        groups = [channels[start:end] for start, end in pairwise(cuts)]
    elif forces:
        groups = _by_turn(channels, len(forces))
    else:
        groups = _until_a_dof_returns(channels)
    return [_recording(group, geometry) for group in groups]


def _by_turn(channels: Sequence[Channel], forces: int) -> list[Sequence[Channel]]:
    turns: Counter[str | None] = Counter()
    groups: dict[int, list[Channel]] = {}
    for channel in channels:
        key = None if channel.is_force else channel.dof
        groups.setdefault(turns[key], []).append(channel)
        turns[key] += 1
    if set(turns.values()) != {forces}:
        second = [channel for channel in channels if channel.is_force][1]
        raise InputError(
            f"{second.origin}: {second.name} is a second force, with no responses of its own. "
            "Use one hammer or shaker at a time, or name the force with --force."
        )
    return list(groups.values())


def _until_a_dof_returns(channels: Sequence[Channel]) -> list[Sequence[Channel]]:
    groups: list[list[Channel]] = [[]]
    counts = Counter(channel.dof for channel in channels)
    # Fixed sensors return in every set-up. Where they come last, they close a set-up and do not open one.
    fixed = {dof for dof, count in counts.items() if count == max(counts.values()) > 1}
    closing = channels[0].dof not in fixed
    for channel in channels:
        present = {other.dof for other in groups[-1]}
        if channel.dof in present or (closing and fixed and fixed <= present):
            groups.append([])
        groups[-1].append(channel)
    return list(groups)


def _recording(channels: Sequence[Channel], geometry: Geometry | None) -> Recording:
    first = channels[0]
    responses: dict[str, Reals] = {}
    seen: Counter[str] = Counter()
    for channel in channels:
        same_rate = math.isclose(channel.sample_s, first.sample_s, rel_tol=1e-4)
        if not same_rate or len(channel.values) != len(first.values):
            raise InputError(
                f"{channel.origin} has {len(channel.values)} samples at {1 / channel.sample_s:.6g} Hz, but "
                f"{first.origin} has {len(first.values)} at {1 / first.sample_s:.6g} Hz. "
                "Export them together."
            )
        if not channel.is_force:
            seen[channel.dof] += 1
            responses[channel.dof + (f"#{seen[channel.dof]}" if seen[channel.dof] > 1 else "")] = (
                channel.values
            )
    force = next((channel for channel in channels if channel.is_force), None)
    return Recording(
        first.sample_s,
        responses,
        force.values if force else None,
        force_dof=force.dof if force else "force",
        geometry=geometry,
        origin=(force or first).origin,
    )
