"""What benchmark commands share: counting calls, fresh processes, peak memory."""

import argparse
import functools
import multiprocessing
import os
import resource
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path


def positive_integer(text):
    """Parse a count on the command line."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"needs an integer of 1 or more, not {text!r}")
    return int(text)


def counted(limit_state):
    """Return the limit state, and a list that gains the size of each batch it runs."""
    batches = []

    # A closure, because scikit-learn's clone would copy an object and its count.
    @functools.wraps(limit_state)
    def wrapper(*args, **columns):
        batches.append(len(args[0] if args else next(iter(columns.values()))))
        return limit_state(*args, **columns)

    return wrapper, batches


def peak_megabytes():
    """Return the largest resident size that this process has had, imports included."""
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux, ru_maxrss starts from the peak of the parent process.
        kibibytes = status.read_text().partition("VmHWM:")[2].split()[0]
        return int(kibibytes) * 1024 / 1e6
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def in_fresh_processes(function, tasks, jobs):
    """Yield `function(*task)` for each task in order, or the exception that ended it.

    Every task has an interpreter of its own, so it inherits no memory and no cache.
    """
    if jobs > 1:
        share = max(1, (os.cpu_count() or 1) // jobs)
        os.environ.setdefault("OMP_NUM_THREADS", str(share))

    def run(task):
        context = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(1, mp_context=context) as process:
            future = process.submit(function, *task)
            return future.exception() or future.result()

    with ThreadPoolExecutor(jobs) as threads:
        yield from threads.map(run, tasks)
