import json
import os
import signal
from contextlib import closing
from itertools import count

import numpy as np
import pytest

import bladepulse as api
from bladepulse._analyze import verdict
from bladepulse._analyze.forking import fork_ahead
from bladepulse.records import read_pulse_log
from bladepulse_gateway.errors import InputError, OperationError
from tests.rig.programs import bladepulse


def test_items_and_progress_come_in_order_from_another_process():
    def read(progress):
        for number in range(3):
            progress(number / 4)
            yield os.getpid(), np.full(1_000_000, number)

    shares = []
    processes, arrays = zip(*fork_ahead(read, shares.append), strict=True)
    assert os.getpid() not in processes
    assert shares == [0, 0.25, 0.5]
    assert [array.sum() for array in arrays] == [0, 1e6, 2e6]
    assert all(array.flags.writeable for array in arrays)


def test_an_error_comes_after_the_items_before_it():
    def read(progress):
        yield "first"
        raise InputError("line 9 is wrong")

    items = fork_ahead(read, None)
    assert next(items) == "first"
    with pytest.raises(InputError, match="line 9 is wrong"):
        next(items)


def test_a_killed_reader_is_an_error_and_not_the_end_of_the_record():
    with closing(fork_ahead(lambda progress: (os.getpid() for _ in count()), None)) as items:
        process = next(items)
        assert process != os.getpid()
        os.kill(process, signal.SIGKILL)
        with pytest.raises(OperationError, match="was killed"):
            list(items)


def test_a_reader_that_is_not_heard_out_is_ended():
    with closing(fork_ahead(lambda progress: (os.getpid() for _ in count()), None)) as items:
        process = next(items)
    with pytest.raises(ProcessLookupError):
        os.kill(process, 0)


def test_without_a_fork_it_reads_in_this_process(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    assert list(fork_ahead(lambda progress: iter([os.getpid()]), None)) == [os.getpid()]


@pytest.mark.parametrize("days", [9, 80])
def test_the_command_and_the_api_agree(tmp_path, days):
    log = tmp_path / "pulses.csv"
    conditions = ["--conditions", "weather,thermometers,frequency", "--damage", "2:0.2", "--damage-day", 60]
    bladepulse("sim", "pulses", log, "--days", days, *conditions[: 2 if days < 60 else None])
    printed = json.loads(bladepulse("analyze", log, "--json").stdout)
    assert printed["status"] == ("learning" if days < 60 else "damage")
    assert printed == json.loads(json.dumps(verdict.as_json(api.analyze(read_pulse_log(log)))))
