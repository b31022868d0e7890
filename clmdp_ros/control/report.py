"""The mission as its status shows it."""

from clmdp_ros.control.lines import Line
from clmdp_ros.control.mission import Mission
from clmdp_ros.control.status import Status


def status_of(mission: Mission) -> Status:
    assignment, activity = mission.assignment, mission.activity
    policy, progress, load = assignment.policy, assignment.progress, assignment.record.load
    cell = context = None
    if policy is not None and mission.pose is not None:
        cell = policy.cells.nearest(*mission.pose.point)
        stage = min(progress.stage, len(policy.stops) - 1)
        context = policy.contexts[policy.context_of[stage, cell]]
    nothing = dict.fromkeys(policy.objectives if policy else (), 0.0)
    return Status(
        state=activity.state,
        reason=activity.reason,
        stage=progress.stage,
        carrying=bool(load),
        cell=cell,
        context=context,
        metres=round(progress.metres, 3),
        costs=_rounded(nothing | progress.costs),
        spent=_rounded(nothing | progress.spent),
        load=list(load),
        off_plan=list(progress.off_plan),
        job=progress.job.id,
        round=assignment.round,
        queue=mission.agenda.shown_queue,
        ended=list(mission.agenda.ended),
    )


def route_of(mission: Mission) -> Line:
    """The line to the next stop, if there is one."""
    driver = mission.pilot.driver
    return () if driver is None else driver.line


def _rounded(costs: dict[str, float]) -> dict[str, float]:
    return {name: round(cost, 3) for name, cost in costs.items()}
