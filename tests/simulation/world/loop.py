"""An event loop on simulated time, on which a run is the same every time."""

import asyncio
from contextvars import Context, ContextVar
from itertools import count

import looptime

_PROCESS = ContextVar("process", default=None)


class Process:
    """One life of the agent. Every task that it starts belongs to it."""

    def __init__(self):
        self.alive, self.tasks, self.connections, self.signal_handlers = True, {}, [], {}
        self.context = Context()
        self.context.run(_PROCESS.set, self)


def current_process():
    return _PROCESS.get()


class Loop(looptime.LoopTimeEventLoop, asyncio.SelectorEventLoop):
    def __init__(self):
        super().__init__(noop_cycles=0)
        self._task_numbers = count()
        self.set_task_factory(Loop._new_task)

    def add_signal_handler(self, number, callback, *arguments):
        current_process().signal_handlers[number] = lambda: callback(*arguments)

    def run_in_executor(self, executor, function, *arguments):
        """A real thread would end at a different moment in each run."""

        async def at_once():
            return function(*arguments)

        return self.create_task(at_once())

    def _new_task(self, coroutine, context=None, **options):
        task = _Task(next(self._task_numbers), coroutine, loop=self, context=context, **options)
        if process := context.get(_PROCESS) if context else current_process():
            process.tasks[task] = None
            task.add_done_callback(process.tasks.pop)
        return task


class _Task(asyncio.Task):
    """A set of these has the same order in every run, which one hashed by address has not."""

    def __init__(self, number, *arguments, **options):
        self._number = number
        super().__init__(*arguments, **options)

    def __hash__(self):
        return self._number


def now():
    return asyncio.get_running_loop().time()


async def sleep_until(time):
    await asyncio.sleep(time - now())
