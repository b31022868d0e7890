"""What is to be done next: the queue of tasks, and the errand that goes before them."""

import math
import re
import secrets
from collections import deque
from dataclasses import replace

from clmdp_ros.control.assignment import ASK_SECONDS, Assignment
from clmdp_ros.control.errand import End, Errand
from clmdp_ros.control.journal import Progress
from clmdp_ros.control.ports import Reporter
from clmdp_ros.control.status import Outcome, describe_costs
from clmdp_ros.dispatch.job import Answer, Job
from clmdp_ros.scenario.scenario import Stop, load_after

MAX_QUEUE = 100
_MAX_CHARACTERS = 100_000
_SHOWN_CHARACTERS = 80
_SHOWN_OUTCOMES = 10
_LABEL = re.compile(r"# id: ([\w-]{1,40})\n")


def new_id() -> str:
    return secrets.token_hex(4)


def labelled(text: str, task_id: str) -> str:
    """A task's text with the id under which the status is to show it."""
    return f"# id: {task_id}\n{text}"


class Agenda:
    """`ended` tells what became of the last few tasks, the latest last."""

    def __init__(self, assignment: Assignment, reporter: Reporter) -> None:
        self.errand: Errand | None = None
        self.ended: deque[Outcome] = deque(maxlen=_SHOWN_OUTCOMES)
        self._assignment = assignment
        self._record = assignment.record
        self._reporter = reporter
        self._checked: dict[str, tuple[Stop, ...]] = {}
        self._asked_at = -math.inf

    @property
    def shown_queue(self) -> list[dict[str, str]]:
        return [{"id": job.id, "task": job.task[:_SHOWN_CHARACTERS]} for job in self._record.queue]

    def add(self, text: str) -> None:
        """Queue a task, unless its id is known: a sender may repeat itself."""
        label, queue = _LABEL.match(text), self._record.queue
        job = Job(label[1], text[label.end() :]) if label else Job(new_id(), text)
        known = [each.id for each in (*queue, self._record.progress.job)]
        if job.id in known + [outcome.id for outcome in self.ended]:
            return
        if not job.task.strip():
            self.refuse(job, "it is empty. Give a list of stops")
        elif len(job.task) > _MAX_CHARACTERS:
            self.refuse(job, f"it has over {_MAX_CHARACTERS:,} characters. Split it")
        elif len(queue) >= MAX_QUEUE:
            self.refuse(job, f"the queue is full, with {MAX_QUEUE} tasks. Send it later")
        else:
            queue.append(job)
            self._assignment.save()

    def refuse(self, job: Job, cause: str) -> None:
        self.ended.append(Outcome(job.id, "refused", cause))
        self._reporter.warn(f"refused the task {job.id or 'of the scenario'}: {cause}")

    def note_delivery(self) -> None:
        progress = self._record.progress
        bill = describe_costs(progress.costs, progress.metres)
        self.ended.append(Outcome(progress.job.id, "delivered", bill))

    def take_next(self) -> bool:
        """Whether there was a task in the queue."""
        if not self._record.queue:
            return False
        job = self._record.queue.pop(0)
        self._checked.pop(job.id, None)
        self._assignment.take_on(job)
        return True

    def cancel_all(self) -> None:
        record = self._record
        self.end_errand(End.ABORTED, "the operator called cancel")
        dropped = [record.progress.job] * record.unfinished + record.queue
        self.ended.extend(Outcome(job.id, "cancelled") for job in dropped)
        record.queue, record.load, self._checked = [], (), {}
        self._assignment.put_back(Progress())

    def ask_for_check(self, now: float) -> None:
        """Have the first unchecked task judged, from where and with what those before it end."""
        progress = self._record.progress
        if not self._record.queue or now - self._asked_at < ASK_SECONDS or not progress.task:
            return
        stops = [*progress.task[progress.stage :]] if self._record.unfinished else []
        for job in self._record.queue:
            if job.id not in self._checked:
                start = (*stops[-1].at, 0.0) if stops else self._assignment.progress.job.start
                load = load_after(stops, self._record.load)
                self._reporter.request(replace(job, start=start, load=load, check_only=True))
                self._asked_at = now
                return
            stops += self._checked[job.id]

    def hear_check(self, answer: Answer) -> None:
        job = next((job for job in self._record.queue if job.id == answer.id), None)
        if job is None or job.id in self._checked:
            return
        self._asked_at = -math.inf
        if answer.refusal:
            self._record.queue.remove(job)
            self._assignment.save()
            self.refuse(job, answer.refusal)
        else:
            self._checked[job.id] = answer.stops

    def run_errand(self, errand: Errand) -> None:
        """Go to its present waypoint."""
        if errand is not self.errand:
            self.end_errand(End.ABORTED, "a new goal took its place")
        self.errand = errand
        self._assignment.turn_aside(Job(new_id(), errand.task, errand=True))

    def end_errand(self, end: End, reason: str = "") -> None:
        if self.errand is not None:
            self.errand.end, self.errand.reason = end, reason
            self.errand = None
