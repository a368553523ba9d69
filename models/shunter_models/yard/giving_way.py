"""Work that nobody waits for gives way to an event at once. Each loop over all trains asks whether it must."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
_is_interrupted: ContextVar[Callable[[], bool] | None] = ContextVar("is_interrupted", default=None)


class Interrupted(Exception):
    """Something more urgent has come up, so the plan is not worth finishing."""


@contextmanager
def interruptible(is_interrupted: Callable[[], bool]) -> Iterator[None]:
    token = _is_interrupted.set(is_interrupted)
    try:
        yield
    finally:
        _is_interrupted.reset(token)


def give_way() -> None:
    """Raises `Interrupted`, within `interruptible`."""
    if (is_interrupted := _is_interrupted.get()) and is_interrupted():
        raise Interrupted


def giving_way(items: Iterable[Item]) -> Iterable[Item]:
    return items if _is_interrupted.get() is None else _asking(items)


def _asking(items: Iterable[Item]) -> Iterator[Item]:
    for item in items:
        give_way()
        yield item
