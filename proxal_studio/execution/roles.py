"""What the ranks do. Only the first needs the run's folder: it sends the others their work."""

from contextlib import closing, suppress
from dataclasses import replace

from threadpoolctl import threadpool_limits

from ..errors import InputError
from ..solver.data.progress import Checkpoint, Monitor
from ..solver.data.solution import Solution
from ..solver.rolling.driver import follow_windows, lead_windows
from ..solver.solve import load_kernels, solve
from .archive import read_record
from .folder import RunFolder, Task
from .launched_ranks import LaunchedRanks
from .monitor import RunMonitor
from .window_files import WindowFiles

_STOPS = ("cancelled", "time_limit")


def lead(launched: LaunchedRanks, folder: RunFolder, task: Task | None = None) -> Solution:
    """Solve on the first rank, and record the ending, whatever it is."""
    with folder.recording_errors(launched.rank):
        note = folder.recorded_state().note
        with closing(RunMonitor(folder)) as monitor:
            monitor.announce(
                note or f"Solving with {launched.size} worker{'s' * (launched.size > 1)}."
            )
            task = task or folder.read_task()
            # Alone, so that the other ranks find the kernels compiled.
            load_kernels(monitor)
            checkpoint = _checkpoint(folder, monitor)
            # Rolling windows are sent out one at a time, so that only this rank holds them all.
            shared = None if task.options.window_periods else task
            launched.share_order((folder, shared, checkpoint))
            solution = _solve(launched, folder, task, monitor, checkpoint)
        assert solution is not None
        solution = _or_earlier_dispatch(solution, folder)
        if note:
            solution = replace(solution, notes=(note, *solution.notes))
        folder.end_with_solution(solution)
        # Its large arrays lie in a file each, until they are read from the result's one.
        return read_record(folder.solution, Solution, lazily=True) if solution.windows else solution


def follow(launched: LaunchedRanks) -> None:
    if order := launched.share_order():
        folder, task, checkpoint = order
        with folder.recording_errors(launched.rank):
            load_kernels(Monitor())
            _solve(launched, folder, task, None, checkpoint)


def _solve(
    launched: LaunchedRanks,
    folder: RunFolder,
    task: Task | None,
    monitor: RunMonitor | None,
    checkpoint: Checkpoint | None,
) -> Solution | None:
    ranks, solution = launched.ranks, None
    with threadpool_limits(1):
        launched.share(None)  # the clock starts once every rank has its kernels
        if monitor and task:
            monitor.start_clock(task.options.time_limit)
        if task is None:
            follow_windows(ranks)
        elif task.options.window_periods:
            with closing(WindowFiles(folder.windows)) as files:
                solution = lead_windows(
                    task.problem, task.options, ranks, monitor, checkpoint, files
                )
        else:
            solution = solve(task.problem, task.options, ranks, monitor, checkpoint, task.start)
    launched.at_work = False
    return solution


def _or_earlier_dispatch(solution: Solution, folder: RunFolder) -> Solution:
    """A mere iterate does not replace the tested dispatch that an earlier attempt stopped with."""
    is_tested = solution.replay or solution.windows
    if solution.status not in _STOPS or is_tested or not folder.solution.exists():
        return solution
    with suppress(InputError):
        earlier = read_record(folder.solution, Solution)
        if earlier.status in _STOPS and earlier.replay:
            message = "The solve stopped again within a round, so its best earlier dispatch stands."
            return replace(
                earlier, status=solution.status, message=message, iterations=solution.iterations
            )
    return solution


def _checkpoint(folder: RunFolder, monitor: Monitor) -> Checkpoint | None:
    try:
        checkpoint = folder.read_checkpoint()
    except InputError:
        monitor.announce("The checkpoint is damaged, so the solve starts again.")
        return None
    if checkpoint and not folder.windows.exists():
        monitor.announce(f"Resuming from the checkpoint of iteration {checkpoint['iteration']}.")
    return checkpoint
