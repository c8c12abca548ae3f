"""What the ranks do. Only the first needs the run's folder: it sends the others their work."""

from contextlib import closing
from dataclasses import replace

from threadpoolctl import threadpool_limits

from ..errors import InputError
from ..solver.progress import Checkpoint, Monitor
from ..solver.solution import Solution
from ..solver.solve import load_kernels, solve
from .folder import RunFolder, Task
from .monitor import RunMonitor
from .world import World


def lead(world: World, folder: RunFolder, task: Task | None = None) -> Solution:
    """Solve on the first rank, and record the ending, whatever it is."""
    with folder.recording_errors(world.rank):
        note = folder.recorded_state().note
        with closing(RunMonitor(folder)) as monitor:
            monitor.announce(note or f"Solving with {world.size} worker{'s' * (world.size > 1)}.")
            task = task or folder.read_task()
            # Alone, so that the other ranks find the kernels compiled.
            load_kernels(monitor)
            checkpoint = _checkpoint(folder, monitor)
            world.share_order((folder, task, checkpoint))
            solution = _solve(world, task, monitor, checkpoint)
        assert solution is not None
        if note:
            solution = replace(solution, notes=(note, *solution.notes))
        folder.end_with_solution(solution)
        return solution


def follow(world: World) -> None:
    if order := world.share_order():
        folder, task, checkpoint = order
        with folder.recording_errors(world.rank):
            load_kernels(Monitor())
            _solve(world, task, None, checkpoint)


def _solve(
    world: World, task: Task, monitor: Monitor | None, checkpoint: Checkpoint | None
) -> Solution | None:
    with threadpool_limits(1):
        world.share(None)  # the clock starts once every rank has its kernels
        solution = solve(task.problem, task.options, world.team, monitor, checkpoint)
    world.at_work = False
    return solution


def _checkpoint(folder: RunFolder, monitor: Monitor) -> Checkpoint | None:
    try:
        checkpoint = folder.read_checkpoint()
    except InputError:
        monitor.announce("The checkpoint is damaged, so the solve starts again.")
        return None
    if checkpoint:
        monitor.announce(f"Resuming from the checkpoint of iteration {checkpoint['iteration']}.")
    return checkpoint
