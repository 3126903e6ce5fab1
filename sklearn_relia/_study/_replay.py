"""Entering what a journal holds, with a step wherever its writers took one."""

from collections.abc import Callable, Iterator, Sequence

from ..inputs import ParametricInputs
from ..runs import Event
from ._checkpoint import Checkpoint
from ._run_log import RunLog

# Without a checkpoint, this many steps are taken again: stopping rules read them.
_REPLAYED_STEPS = 60
# Fewer given runs than the smallest default design had no step of their own.
_FEWEST_GIVEN = 10


def replay(
    events: Sequence[Event],
    start: int,
    log: RunLog,
    checkpoint: Checkpoint | None,
    inputs: ParametricInputs,
    step: Callable[[], None],
    restore: Callable[[Checkpoint], None],
    follow: Callable[..., None],
) -> Iterator[Event]:
    """Enter and yield the events from `start` on; `checkpoint` spares earlier steps.

    `follow` hears of each point before it is asked for, with `step` unless spared.
    No step is taken for the points of another question, which these `inputs` rule out,
    or for those of other checks.
    """
    known = RunLog(log.inputs, log.X, log.y, [] if start else log.crashed)
    asks = [
        i
        for i in range(checkpoint.n_events + 1 if checkpoint else start, len(events))
        if events[i].kind == "asked" and (i == start or events[i - 1].kind != "asked")
    ]
    steps = set(asks[-_REPLAYED_STEPS:])
    for i in range(start, len(events) + 1):
        if checkpoint and checkpoint.n_events == i:
            # The calls of an earlier process are not this one's.
            history = [{**record, "n_calls": 0} for record in checkpoint.history]
            restore(checkpoint._replace(history=history))
        due = i in steps and (i > start or len(log.y) >= _FEWEST_GIVEN)
        if (
            due
            and not events[i].for_other_checks
            and inputs.may_ask(events[i].x, log.X)
        ):
            step()
        for event in events[i : i + 1]:
            if not inputs.spans(event.x):
                # Another question has varied a constant since this study began.
                yield event
                continue
            if event.kind == "asked" and not event.for_other_checks:
                spared = checkpoint and checkpoint.n_events > i
                follow(event.x, step=None if spared else step)
            if event.kind == "withdrawn":
                known.enter([event])
            if event.kind in ("finished", "failed") and known.holds(event.x, event.y):
                log.n_spent += 1
                log.resolve_pending(event.x)
            else:
                log.enter([event])
            yield event
    for x in known.X[: 0 if start else None]:
        log.resolve_pending(x, exactly=True)
