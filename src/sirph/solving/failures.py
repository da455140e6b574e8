"""Why a run stopped, in the user's terms."""

from sirph.engine.problem import Status
from sirph.errors import Place, SirphError
from sirph.structure.scenario import Scenario


def run_failure(scenario: Scenario, status: int, time: float) -> SirphError:
    mend = "Look for a division by 0, the root or log of a negative number, or growth without bound."
    if status != Status.NOT_FINITE:
        mend = "Ask for a shorter time, or give the switch a margin: on above one level, off below a lower one."
    return SirphError(f"the run stops at t = {time:g}: {Status(status).reason}", Place(scenario.model.name), mend)
