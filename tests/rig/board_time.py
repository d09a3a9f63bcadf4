"""MicroPython's `time`, for firmware under CPython: a clock that only sleeping moves."""

PERIOD = 2**30


class Finished(Exception):
    pass


class BoardTime:
    """Its ticks wrap after one second."""

    def __init__(self, end_ms=float("inf")):
        self.now_ms = 0
        self._end_ms = end_ms

    def sleep_ms(self, ms):
        self.now_ms += ms
        if self.now_ms > self._end_ms:
            raise Finished

    def ticks_ms(self):
        return (self.now_ms - 1000) % PERIOD

    def ticks_add(self, ticks, ms):
        return (ticks + ms) % PERIOD

    def ticks_diff(self, later, earlier):
        return (later - earlier + PERIOD // 2) % PERIOD - PERIOD // 2
