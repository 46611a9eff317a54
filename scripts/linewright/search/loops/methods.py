"""The loop that serves a task."""

from linewright.search.loops.ac_loop import AcLoop
from linewright.search.loops.hour_loop import HourLoop
from linewright.search.loops.loop import Loop
from linewright.search.loops.outage_loop import OutageLoop
from linewright.search.loops.repair_loop import RepairLoop
from linewright.search.loops.task import Task


def start(task: Task) -> Loop:
    if task.resumes:
        return task.resumes
    if task.method == "decomposed":
        return RepairLoop.start(task)
    search = HourLoop.start(task) if task.problem.years else OutageLoop.start(task)
    return AcLoop.start(task, search) if task.network else search
