"""Where jobs run. Each executor yields every job once, with its outcome or the error that ended it."""

import collections
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool

from mec_gym.compiled import threads
from mec_gym.core.errors import InputError
from mec_gym.sweep.plan import Job
from mec_gym.sweep.work import Outcome, work

Results = Iterator[tuple[Job, Outcome | BaseException]]
Files = Callable[[Job], dict[str, bytes]]
_ATTEMPTS = 3  # of a job whose worker dies


def run_locally(jobs: Sequence[Job], files: Files, workers: int) -> Results:
    """Each worker is a pool of one process, so that a death costs only the job that it was running."""
    waiting = collections.deque((job, 1) for job in jobs)
    idle = [_new_worker() for _ in range(min(workers, len(jobs)))]
    running: dict[Future[Outcome], tuple[Job, int, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                (job, attempt), worker = waiting.popleft(), idle.pop()
                try:
                    running[worker.submit(work, job, files(job))] = job, attempt, worker
                except BrokenProcessPool:  # it died while idle
                    waiting.appendleft((job, attempt))
                    idle.append(_new_worker())
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job, attempt, worker = running.pop(future)
                died = isinstance(future.exception(), BrokenProcessPool)
                idle.append(_new_worker() if died else worker)
                if died and attempt < _ATTEMPTS:
                    waiting.appendleft((job, attempt + 1))
                else:
                    yield job, future.exception() or future.result()
    finally:
        for _, _, worker in running.values():
            for process in worker._processes.values():
                process.terminate()
        for worker in idle:
            worker.shutdown()


def _new_worker() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), initializer=_follow_parent)


def _follow_parent() -> None:
    """Keep to one core, leave Ctrl-C to the parent, and do not outlive it."""
    os.environ.setdefault(threads.VARIABLE, "1")
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def run_on_dask(jobs: Sequence[Job], files: Files, address: str) -> Results:
    """Dask itself runs a job again when its worker is lost."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask: install the extra with pip install '.[cluster]'.") from None
    try:
        client = Client(address, timeout=15)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        inputs = {job.group: job for job in jobs}  # a group's files travel once
        sent = {group: client.submit(dict, files(job), pure=False) for group, job in inputs.items()}
        futures = {client.submit(work, job, sent[job.group], pure=False): job for job in jobs}
        for future in as_completed(list(futures)):
            try:
                outcome = future.result()
            except Exception as error:  # the job's own, or Dask's after it has lost too many workers
                outcome = error
            yield futures.pop(future), outcome
