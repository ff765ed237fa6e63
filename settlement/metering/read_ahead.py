"""Overlaps the stages of reading a large file. Their heavy steps are in libraries that release the interpreter."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")
_WORKERS = 3  # each spends much of its time waiting for a library's own threads


def ahead(items: Iterator[T], count: int) -> Iterator[T]:
    """The same items, none of them None, with up to `count` made beforehand on another thread."""
    return mapped_ahead(lambda item: item, items, count)


def mapped_ahead(work: Callable[[T], R], items: Iterator[T], count: int) -> Iterator[R]:
    """`map`, with up to `count` results in the making. One thread makes the items, and others work on them."""
    maker, workers = ThreadPoolExecutor(1), ThreadPoolExecutor(_WORKERS)

    def worked(made: Future[T | None]) -> R | None:
        return None if (item := made.result()) is None else work(item)

    def begun() -> Future[R | None]:
        return workers.submit(worked, maker.submit(next, items, None))

    try:
        coming = deque(begun() for _ in range(count))
        while (result := coming.popleft().result()) is not None:
            coming.append(begun())
            yield result
    finally:
        maker.shutdown(cancel_futures=True)
        workers.shutdown(cancel_futures=True)
