"""Clarke and Wright, "Scheduling of Vehicles from a Central Depot to a Number of Delivery Points"."""

from dataclasses import dataclass

from ..planning.planner import Planner
from ..search.job import Job
from ..search.parameters import Share


@dataclass(frozen=True, kw_only=True)
class Savings(Planner):
    """The parallel form. Customers beyond the fleet are inserted into the other routes if they fit."""

    polish: Share = 0.0

    def search(self, job: Job) -> None:
        if not self.savings_start:  # otherwise the job has the plan already
            job.offer_savings()
