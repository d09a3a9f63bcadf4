"""Reads the next chunks on a second thread while one is worked on: Arrow and numpy release the lock."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from bladepulse._tables import Progress

Item = TypeVar("Item")
_AHEAD = 3


def read_ahead(
    read: Callable[[Progress], Iterator[Item]], progress: Progress | None
) -> Generator[Item, None, None]:
    """The items and errors of `read`, in order. `progress` is called on the caller's thread."""
    shares: deque[float] = deque()
    items = read(shares.append)
    with ThreadPoolExecutor(1) as reader:
        coming = deque(reader.submit(lambda: next(items, None)) for _ in range(_AHEAD))
        while True:
            item = coming.popleft().result()
            while progress and shares:
                progress(shares.popleft())
            if item is None:
                return
            coming.append(reader.submit(lambda: next(items, None)))
            yield item
