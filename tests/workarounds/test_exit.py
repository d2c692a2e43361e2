"""Leaving Snakemake without waiting for its timers."""

import gc
import threading

from snakemake.scheduling.job_scheduler import JobScheduler

from tissuewise.workarounds.process import hasten_exit


def test_the_schedulers_timer_is_cancelled_and_no_other():
    JobScheduler._schedule_reevalutation(None, 5)
    (other := threading.Timer(5, print)).start()
    timers = [thread for thread in threading.enumerate() if isinstance(thread, threading.Timer)]
    hasten_exit()
    gc.unfreeze()
    waiting = [timer for timer in timers if not timer.finished.is_set()]
    other.cancel()
    assert len(timers) > 1 and waiting == [other]
