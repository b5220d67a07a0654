"""Overlapping one stage's work with the next one's."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_Item = TypeVar("_Item")


def one_ahead(
    items: Iterator[_Item], abandon: Callable[[], object] | None = None
) -> Iterator[_Item]:
    """Make each item in another thread while the caller uses the one before.

    If the caller stops early, `abandon` is called to end the wait for an item.
    """
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, items, None)
        try:
            while (item := coming.result()) is not None:
                coming = thread.submit(next, items, None)
                yield item
        finally:
            if abandon and not coming.done():
                abandon()
