"""Running a program so that nothing it started outlives a run that was cut short.

This file is also run as a script, the watchdog, so it imports the standard library
alone.
"""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

STDOUT, STDERR = "stdout.log", "stderr.log"


def run_program(command: Sequence[str], folder: Path, timeout: float | None) -> int:
    """Run `command` in `folder`; return its status or raise ``TimeoutExpired``."""
    # Inherited by every descendant, even one that leaves its session and its parent.
    mark = f"SKLEARN_RELIA_RUN_{os.urandom(12).hex()}"
    with (folder / STDOUT).open("wb") as out, (folder / STDERR).open("wb") as err:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, "PWD": str(folder), mark: "1"},
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=err,
            start_new_session=True,
        )
    watchdog = status = None
    born = 0
    try:
        born = _stat(process.pid)[2]
        # Its input closes when this process dies, however that happens.
        watchdog = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__, str(process.pid), str(born), mark],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        status = process.wait(timeout)
        return status
    finally:
        if status != 0:
            _end_tree(process.pid, born, mark)
            process.wait()
        if watchdog is not None:
            with watchdog:
                watchdog.kill()


def _end_tree(root: int, born: int, mark: str) -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(root)], capture_output=True)
        return
    # Stopped first, so that none forks or is orphaned while the rest are found.
    found: set[int] = set()
    try:
        while new := _members(root, born, mark, found):
            found |= new
            for pid in new:
                with contextlib.suppress(OSError):
                    os.kill(pid, signal.SIGSTOP)
    finally:
        with contextlib.suppress(OSError):
            os.killpg(root, signal.SIGKILL)
        for pid in found:
            with contextlib.suppress(OSError):
                os.kill(pid, signal.SIGKILL)


def _members(root: int, born: int, mark: str, known: set[int]) -> set[int]:
    """Return further processes of the run; none where there is no /proc."""
    new = set()
    for entry in Path("/proc").glob("[0-9]*"):
        pid = int(entry.name)
        parent, session, started = _stat(pid)
        if pid in known or started < born:
            continue
        with contextlib.suppress(OSError):
            if (
                session == root
                or parent in known
                or mark.encode() in (entry / "environ").read_bytes()
            ):
                new.add(pid)
    return new


def _stat(pid: int) -> tuple[int, int, int]:
    """Return the parent, session and start time of a process; zeros if unknown."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
        return int(fields[1]), int(fields[3]), int(fields[19])
    except (OSError, IndexError):
        return 0, 0, 0


if __name__ == "__main__":
    sys.stdin.buffer.read()
    _end_tree(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
