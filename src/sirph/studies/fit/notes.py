"""What a fit says of its own method."""

from sirph.errors import listing
from sirph.studies.fit.optimum.estimation import Estimation
from sirph.studies.fit.result import Posterior

_FEW = 0.2


def method_notes(estimation: Estimation) -> list[str]:
    unknowns, objective = estimation.unknowns, estimation.objective
    notes = list(unknowns.notes)
    if names := [objective.space.inputs[k] for k in objective.predictor.differenced]:
        why = "since a switch or an event moves, or the rates have no derivative"
        notes.append(f"The gradients in {listing(names)} come from finite differences, {why}.")
    if shaped := [name for name, prior in unknowns.priors.items() if prior.family != "uniform"]:
        notes.append(f"With a prior on {listing(shaped)}, the estimates and intervals are those of the posterior.")
    if walk := unknowns.walk:
        notes.append(
            f"{walk.first} and R0 are for time 0. The last values of Rt rest mostly on those before them, since "
            f"reports show a change only later. Past them {walk.name} wanders on, so no final size is given."
        )
        if estimation.is_coarse:
            notes.append(
                f"{walk.name} changes about as fast as its curve can follow, with a piece for every {walk.spacing:.3g} "
                "units of time. So its band is too narrow. A shorter stretch, by --from and --to, gets shorter pieces."
            )
        if not any(name.endswith("(0)") for name in unknowns.bounds):
            notes.append(
                f"No start is estimated, so early values of {walk.name} make up for any error in the model's own. "
                "Unless you know it, add the first number infected to --estimate."
            )
    data = estimation.data
    for each in data.observations:
        if each.delay and not each.incomplete:
            mean = (
                f"{each.delay.mean:.3g} {data.axis.calendar.unit}s" if data.axis.is_dated else f"{each.delay.mean:.3g}"
            )
            notes.append(
                f"The rows of {each.column} are taken as complete, and as later than their events by {mean} on "
                "average. If they bear the events' own dates and the last are still filling up, give --incomplete."
            )
        if held := [name for name, (times, _) in each.others.items() if times[-1] <= data.times[-1]]:
            notes.append(f"A forecast holds the last value of {listing(held)}, unless the table has later rows for it.")
    laws = (law.note for law in unknowns.scenario.folded.stays.values() if law.note)
    return notes + [f"{note[0].upper()}{note[1:].rstrip('.')}." for note in laws]


def draw_notes(drawn_in: float) -> list[str]:
    mend = "Estimate fewer names or give them priors, and leave out any long run of zeros at the start with --from."
    return [f"The posterior is far from normal, so the bands are too narrow. {mend}"] if drawn_in > _FEW else []


def posterior_notes(posterior: Posterior | None, loose: list[str], estimation: Estimation) -> list[str]:
    notes, loose = [], [name for name in loose if name not in estimation.unknowns.priors]
    if posterior and not posterior.converged:
        notes.append(f"The chains had not converged after {posterior.steps:,} steps, so do not rely on the posterior.")
    if posterior and loose:
        notes.append(f"The posterior of {listing(loose)} is shaped by the prior: flat in the log, within the bounds.")
    return notes
