"""A passing limit on BLAS threads."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def few_threads(small: bool) -> AbstractContextManager[Any]:
    """Use one BLAS thread within the block, if the matrices are `small`.

    numpy and scipy each bring a pool of spinning threads, and many small products
    that alternate between the two run several times slower than on one thread.
    """
    return _controller().limit(limits=1, user_api="blas") if small else nullcontext()
