"""Doing many jobs at once, so that one which dies takes no other with it."""

import contextlib
import itertools
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, as_completed
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from dmed_ros.simulation.sweeps.combination import in_words

Job = TypeVar("Job")
Answer = TypeVar("Answer")

_IS_LINUX = sys.platform == "linux"


def cores() -> int:
    return len(os.sched_getaffinity(0)) if _IS_LINUX else os.cpu_count() or 1


def in_processes(
    most: int,
    work: Callable[[Job], Answer],
    jobs: Iterable[Job],
    failed: Callable[[Job, str], Answer],
) -> Generator[tuple[int, Answer], None, None]:
    """Yield each job's position and answer as it ends, with `most` running at a time.

    Each gets a process. In a ProcessPoolExecutor, one worker that is killed for its memory would
    fail all the jobs, and Ctrl-C would have to wait for those that are running.
    """
    # A fork takes milliseconds, and a script needs no `if __name__ == "__main__"` for it.
    context: Any = multiprocessing.get_context("fork" if _IS_LINUX else "spawn")
    waiting = enumerate(jobs)
    receiver: Any
    running: dict[Any, tuple[int, Job, Any]] = {}
    try:
        while True:
            for position, job in itertools.islice(waiting, most - len(running)):
                receiver, sender = context.Pipe(duplex=False)
                arguments = work, job, sender, os.getpid()
                process = context.Process(target=_serve, args=arguments, daemon=True)
                with _ctrl_c_deferred(), sender:
                    process.start()
                    running[receiver] = position, job, process
            if not running:
                return
            receiver = wait(running)[0]
            position, job, process = running[receiver]
            try:
                answer = receiver.recv()
            except (EOFError, OSError):
                process.join()
                answer = failed(job, _death(process.exitcode))
            process.join()
            del running[receiver]
            yield position, answer
    finally:
        for *_, process in running.values():
            process.kill()
            process.join()


def in_executor(
    executor: Executor,
    work: Callable[[Job], Answer],
    jobs: Iterable[Job],
    failed: Callable[[Job, str], Answer],
) -> Generator[tuple[int, Answer], None, None]:
    """The same in the caller's executor, which stays open."""
    futures = {}
    try:
        for position, job in enumerate(jobs):
            futures[executor.submit(work, job)] = position, job
        for future in as_completed(futures):
            position, job = futures[future]
            error = CancelledError("by the executor") if future.cancelled() else future.exception()
            yield position, failed(job, in_words(error)) if error else future.result()
    finally:
        for future in futures:
            future.cancel()


@contextlib.contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """Python ignores a KeyboardInterrupt that it raises in the handlers around a fork."""
    if threading.current_thread() is not threading.main_thread():  # which alone gets signals
        yield
        return
    caught = []
    handler = signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            signal.raise_signal(signal.SIGINT)


def _serve(work: Callable[[Job], object], job: Job, sender: Connection, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends this one
    if _IS_LINUX:
        from dmed_ros.signals import end_with

        end_with(parent, signal.SIGKILL)
    sender.send(work(job))


def _death(status: int) -> str:
    if status >= 0:
        return f"its process ended with status {status}"
    return f"its process was ended by signal {-status} ({signal.strsignal(-status)})"
