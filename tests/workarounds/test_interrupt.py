"""Ctrl-C at the moments where Snakemake would lose it, or never exit."""

import asyncio
import io
import logging
import signal
import time

import pytest
from snakemake.logging import ColorizingTextHandler

from tissuewise.workarounds.interrupt import INTERRUPTED, watch_for_interrupt


@pytest.fixture(autouse=True)
def handlers():
    before = {
        n: signal.signal(n, signal.default_int_handler) for n in (signal.SIGINT, signal.SIGALRM)
    }
    yield
    signal.setitimer(signal.ITIMER_REAL, 0)
    INTERRUPTED.clear()
    for number, handler in before.items():
        signal.signal(number, handler)


class Pressed(io.StringIO):
    def write(self, text):
        signal.raise_signal(signal.SIGINT)
        return super().write(text)


def test_ctrl_c_while_snakemake_logs_a_line_is_not_lost():
    watch_for_interrupt(patience=60)
    handler = ColorizingTextHandler(stream=Pressed())
    with pytest.raises(KeyboardInterrupt):
        handler.handle(logging.makeLogRecord({"msg": "a step", "levelname": "INFO"}))
        time.sleep(10)
    assert INTERRUPTED.is_set()


@pytest.mark.parametrize(("patience", "wait", "expected"), [(60, 0, ["ended"]), (0.01, 10, [])])
def test_ctrl_c_lets_a_short_task_end_and_stops_a_long_one(patience, wait, expected):
    async def task():
        signal.raise_signal(signal.SIGINT)
        time.sleep(wait)
        done.append("ended")

    done = []
    watch_for_interrupt(patience)
    with pytest.raises(KeyboardInterrupt):
        asyncio.run(task())
        time.sleep(10)
    assert done == expected
