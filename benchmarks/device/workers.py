"""Run rows in other processes, so that one that crashes or hangs does not stop the rest.

A fault in a GPU's kernel spoils every later call of its process, so a worker is replaced after any
exception.
"""

import multiprocessing
import queue
from concurrent.futures import ThreadPoolExecutor, as_completed


def _serve(connection):
    while task := connection.recv():
        function, args = task
        try:
            connection.send(function(*args))
        except Exception as error:
            connection.send({"error": f"{type(error).__name__}: {str(error).strip()[:300]}"})


class Worker:
    """A process that starts when it is first needed."""

    def __init__(self, seconds):
        self.seconds, self.process = seconds, None

    def run(self, function, args):
        """The dictionary that `function(*args)` returns, or one with an "error"."""
        if self.process is None:
            context = multiprocessing.get_context("spawn")
            self.connection, theirs = context.Pipe()
            self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
            self.process.start()
            theirs.close()
        try:
            self.connection.send((function, args))
            if self.connection.poll(self.seconds):
                result = self.connection.recv()
            else:
                result = {"error": f"It gave no result in {self.seconds:g} seconds."}
        except (EOFError, ConnectionError):
            result = {"error": "Its process crashed."}
        if "error" in result:
            self.stop()
        return result

    def stop(self):
        if self.process is not None:
            self.process.kill()
            self.process.join()
            self.connection.close()
            self.process = None


def results_of(function, names, *args, workers, seconds):
    """Each name with the result of `function(name, *args)`, in the order in which they finish."""
    everyone, idle = [Worker(seconds) for _ in range(workers)], queue.SimpleQueue()
    for worker in everyone:
        idle.put(worker)

    def run(name):
        worker = idle.get()
        try:
            return name, worker.run(function, (name, *args))
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(workers)
    try:
        for future in as_completed([threads.submit(run, name) for name in names]):
            yield future.result()
    finally:
        threads.shutdown(cancel_futures=True)
        for worker in everyone:
            worker.stop()
