"""Which parameters matter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.display import Shown
from sirph.errors import Place, SirphError, did_you_mean, listing
from sirph.model.model import Model
from sirph.solving.batch.columns import Columns
from sirph.solving.batch.designs import USUAL_SAMPLES, SampleDesign, TableDesign, as_ranges
from sirph.solving.batch.dispatch import Dispatcher, plan_for
from sirph.solving.batch.job import Sweep, with_values
from sirph.solving.batch.notes import notes
from sirph.solving.case import Case, open_case
from sirph.solving.chunks import Progress
from sirph.solving.epidemic import epidemic
from sirph.solving.options import check_count, check_result_size, checked_seed
from sirph.solving.periodic import R0_of, is_periodic, why_none
from sirph.solving.reasons import refuse_traps
from sirph.studies.sensitivity.elasticities import TOLERANCE, Elasticities
from sirph.studies.sensitivity.multipliers import SCALE, with_multipliers
from sirph.theory.sensitivity_indices import Interval, Shares, prcc, saltelli, sobol

_LEAST_SAMPLES, _MOST_SAMPLES = 64, 2**20


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class Sensitivity(Shown):
    """`elasticities`, `prcc` and `sobol` are by result, then by parameter. What is None, `notes` explains."""

    format: int = 1
    model: str
    values: dict[str, float | None]
    elasticities: dict[str, dict[str, float | None] | None]
    samples: int | None = None
    prcc: dict[str, dict[str, Interval | None] | None] | None = None
    sobol: dict[str, dict[str, Shares] | None] | None = None
    notes: list[str] = field(default_factory=list)

    _view = "sensitivity"


def sensitivity(
    model: Model,
    *,
    ranges: Mapping[str, Any] | None = None,
    outputs: Sequence[str] | None = None,
    samples: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    client: Any = None,
) -> Sensitivity:
    """The elasticities of R0 and of the infections: the percent that each changes for 1% more of a parameter.

    Args:
        model: The model, with a value for every parameter.
        ranges: Such as `{"beta": (0.2, 0.5)}`. Adds partial rank correlations and Sobol indices over these ranges.
        outputs: The columns of `sweep` that those indices explain; else R0 and the infections.
        samples: The indices come from `samples` × (parameters + 2) sets.
        seed: Fixes those sets.
        threads: How many threads run them; else one per core.
        client: A Dask client, to run them on a cluster.
    """
    return measure(model, ranges, outputs, samples, seed, threads, client)


def measure(
    model: Model, ranges: Any, outputs: Any, samples: Any, seed: Any, threads: Any, client: Any,
    progress: Progress | None = None,
) -> Sensitivity:  # fmt: skip
    if ranges is None:
        options = {"outputs": outputs, "samples": samples, "seed": seed, "threads": threads, "client": client}
        for name in (name for name, value in options.items() if value is not None):
            mend = "Leave it out, or give ranges, as in --vary beta=0.2:0.4 (ranges= in Python)."
            raise SirphError(f"{name} has no effect without ranges", mend=mend)
        return _local(model)
    spans, count, seed = as_ranges(ranges), USUAL_SAMPLES if samples is None else samples, checked_seed(seed)
    check_count("samples", count, _MOST_SAMPLES)
    if count < max(_LEAST_SAMPLES, len(spans)):
        raise SirphError(f"{count} samples are too few", mend=f"Give at least {max(_LEAST_SAMPLES, len(spans))}.")
    check_result_size(10 * count * (len(spans) + 2) * len(spans), "Take fewer samples, or vary fewer parameters.")
    model = with_values(model, SampleDesign(ranges, None, None, None))
    wanted, peaks = _outputs(plan_for(model, tuple(spans), False), outputs)
    points = saltelli(len(spans), count, seed)
    sets = {name: span.at(points[..., k].ravel()) for k, (name, span) in enumerate(spans.items())}
    job, local = Sweep(model, TableDesign(sets), peaks, threads, client), _local(model)
    results = {name: np.empty(points.shape[0] * points.shape[1]) for name in wanted}
    for runs, _, rows in job.chunks(progress):
        for name, column in results.items():
            column[runs.start : runs.stop] = sum(rows.values[part] for part in name.split(" + "))
    job.warn_of_failures()
    with np.errstate(all="ignore"):
        found = _over_ranges(local, list(spans), points, results, seed)
    return replace(found, notes=list(dict.fromkeys([*found.notes, *notes(job.plan)])))


def _outputs(plan: Dispatcher, outputs: Any) -> tuple[list[str], bool]:
    """The columns to explain, and whether they need peaks."""
    if outputs is None:
        return Columns(plan.family).headline(), False
    wanted, known = [outputs] if isinstance(outputs, str) else outputs, Columns(plan.family).names(peaks=True)
    if not (isinstance(wanted, Sequence) and wanted and all(isinstance(name, str) for name in wanted)):
        raise SirphError(f"outputs is {repr(outputs)[:60]}", mend='Give a list of names, such as ["R0"].')
    for name in (name for name in wanted if name not in known):
        column = f"peak_{name[5:-1]}" if name.startswith("peak(") else f"final_{name}"  # as compare spells them
        guess = f"Did you mean {column}?" if column in known else did_you_mean(name, known)
        raise SirphError(f"there is no result {name}", mend=guess or f"There are {listing(known)}.")
    return list(wanted), not {*wanted} <= {*plan.columns}


def _over_ranges(
    local: Sensitivity, names: list[str], points: Array, results: dict[str, Array], seed: int
) -> Sensitivity:
    ranks: dict[str, Any] = dict.fromkeys(results)
    shares: dict[str, Any] = dict.fromkeys(results)
    remarks = list(local.notes)
    for output, column in results.items():
        found = column.reshape(points.shape[:2])
        known = np.isfinite(independent := found[:, [0, -1]])
        if lacking := np.count_nonzero(~np.isfinite(found)):
            remarks.append(
                f"{output} has no value in {lacking:,} of {found.size:,} sets, so it has no Sobol indices, and its "
                "rank correlations are of the other sets. Narrow the ranges."
            )
        if known.sum() <= len(names) + 3:
            continue
        if np.ptp(independent[known]) <= 1e-12 * abs(independent[known]).max():
            remarks.append(f"{output} does not change over these ranges.")
            continue
        ranks[output] = dict(zip(names, prcc(points[:, [0, -1]][known], independent[known]), strict=True))
        if None in ranks[output].values():
            remarks.append(f"A rank correlation of {output} is left out where the other parameters fix its order.")
        shares[output] = None if lacking else dict(zip(names, sobol(found, seed), strict=True))
    return replace(local, samples=len(points), prcc=ranks, sobol=shares, notes=remarks)


def _local(model: Model) -> Sensitivity:
    case = open_case(model)
    case.structure.scenario.require_values()
    if not case.scenario.roles.infected:
        raise SirphError("this model has no infection, and so no R0 or final size", Place(model.name), "Use sweep.")
    with np.errstate(all="ignore"):
        values, remarks = _values(case)
        scaled, multipliers = with_multipliers(model)
        found: dict[str, Any] = {name: {} if value else None for name, value in values.items()}
        if multipliers:
            slopes = Elasticities(plan_for(scaled, multipliers, False, TOLERANCE))
            tied, names = slopes.tied(), [name.removesuffix(SCALE) for name in multipliers]
            for output, work in (("R0", slopes.of_R0), ("infections", slopes.of_infections)):
                if values[output]:
                    own = np.where(tied, np.nan, work())
                    found[output] = {name: _tidy(value) for name, value in zip(names, own, strict=True)}
            remarks += _remarks(found, slopes.differenced)
    return Sensitivity(model=model.name, values=values, elasticities=found, notes=remarks)


def _tidy(value: float) -> float | None:
    """What cancels to rounding is 0."""
    return None if not np.isfinite(value) else float(value) if abs(value) > 1e-13 else 0.0


def _values(case: Case) -> tuple[dict[str, float | None], list[str]]:
    if not is_periodic(case):
        refuse_traps(case.linearised or case.initial, case.scenario)
    is_open = case.structure.kind == "open"
    values = {
        "R0": R0_of(case),
        "infections": None if is_open or np.isnan(infections := epidemic(case).infections) else infections,
    }
    remarks = [f"{name} is 0, and so has no elasticities." for name, value in values.items() if value == 0]
    if values["R0"] is None:
        remarks.append(why_none(case))
    if values["infections"] is None:
        # An open model may have a final size, as when its vectors alone are born.
        why = "the model is open" if is_open else "the epidemic does not end"
        remarks.append(f"There are no elasticities of a final size: {why}.")
    if not case.is_steady:
        remarks.append(
            f"R0 is {'the threshold of the periodic model' if is_periodic(case) else 'for the rates at t = 0'}."
        )
    return values, remarks


def _remarks(found: Mapping[str, Any], differenced: Mapping[str, list[str]]) -> list[str]:
    remarks = [
        f"The elasticities of {output} to {listing(name.removesuffix(SCALE) for name in names)} come from differences "
        "of order 8, and are good to about seven decimals."
        for output, names in differenced.items()
    ]
    for output, own in found.items():
        if lacking := [name for name, value in (own or {}).items() if value is None]:
            remarks.append(
                f"{output} has no elasticity to {listing(lacking)}: it has a corner or a threshold here, or the "
                "parameter cannot change alone, as with shares that add up to 1."
            )
    return remarks
