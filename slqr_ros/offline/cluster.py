"""Running the work on each log on a Dask cluster, which repeats what a lost worker had done."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from slqr_ros.core.errors import InputError
from slqr_ros.logs.extras import library
from slqr_ros.offline.workers import Cores, Job, Progress, T, Workers

CONNECT_SECONDS = 10.0
WORKER_SECONDS = 60.0
"""How long a scheduler may be without any worker."""


@contextmanager
def workers_for(jobs: int | None, scheduler: str | None) -> Iterator[Workers]:
    """Give the cluster whose scheduler has this address, or else `jobs` of this machine's cores."""
    if scheduler is None:
        yield Cores(jobs)
        return
    dask, scheduler = library('distributed', 'dask', 'A scheduler'), scheduler.strip()
    try:  # A client that is given a malformed address hangs as it is closed.
        host, port = dask.comm.get_address_host_port(scheduler, strict=False)
    except (ValueError, NotImplementedError):
        host, port = '', 0
    if not (host and 0 < port < 65536):
        raise InputError(f'{scheduler!r:.80} is no address such as tcp://127.0.0.1:8786')
    if scheduler.startswith(('tls:', 'wss:')) and not dask.Security().tls_ca_file:  # So does this.
        raise InputError(
            f"{scheduler} needs certificates: set distributed.comm.tls in Dask's config"
        )
    try:
        client = dask.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, dask.TimeoutError) as error:
        raise InputError(f'no Dask scheduler answers at {scheduler}: {error!s:.200}') from error
    with closing(client):
        yield _Cluster(dask, client, scheduler)


class _Cluster:
    def __init__(self, dask: Any, client: Any, address: str) -> None:
        self._dask, self._client, self._address = dask, client, address
        self._manned = time.monotonic()
        while not (slots := self._threads()):
            time.sleep(0.1)
        self.slots = slots

    def locate(self, path: Path) -> Path:
        return path.absolute()

    def run(self, jobs: Sequence[Job[T]], progress: Progress) -> Iterator[T | InputError]:
        futures = deque(self._client.map(_work, jobs, pure=False))
        while futures:
            while not futures[0].done():
                self._threads()
                progress(1 - sum(not future.done() for future in futures) / len(jobs))
                with suppress(Exception):  # Whatever ended the wait shows in the result.
                    futures[0].exception(timeout=0.5)
            yield self._result(futures.popleft())

    def _result(self, future: Any) -> Any:
        try:
            return future.result()
        except InputError as error:
            return error
        except self._dask.KilledWorker:
            return InputError('every worker that took it died: did their memory run out?')
        except Exception as error:
            self._threads()
            return InputError(
                f'the cluster failed at it ({error!r:.200}): the scheduler and every worker need '
                'the same slqr_ros as this machine'
            )

    def _threads(self) -> int:
        """Return the workers' threads. Refuse a scheduler that is gone, or has long had none."""
        try:
            threads = sum(self._client.nthreads().values())
        except Exception as error:
            raise InputError(
                f'the connection to the scheduler at {self._address} was lost'
            ) from error
        if threads:
            self._manned = time.monotonic()
        elif time.monotonic() - self._manned > WORKER_SECONDS:
            raise InputError(
                f'the scheduler at {self._address} has had no worker for {WORKER_SECONDS:g} s'
            )
        return int(threads)


def _work(job: Job[T]) -> T:
    return job(lambda share: None)
