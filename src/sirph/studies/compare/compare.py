"""What each of some named scenarios averts."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.errors import Place, SirphError, listing
from sirph.model.model import Model
from sirph.solving.batch.designs import SampleDesign, TableDesign, design_of
from sirph.solving.batch.job import checked_until, with_values
from sirph.solving.options import check_count
from sirph.structure.scenario import prepare
from sirph.studies.compare.result import Amount, Compared, Comparison
from sirph.studies.compare.runs import GIVE_UNTIL, ScenarioRuns
from sirph.studies.compare.scenarios import BASELINE, alternative, checked_scenarios, spelt

USUAL_SAMPLES = 2**10
MOST_SAMPLES = 10**6
_POINTS = 300


def compare(
    model: Model,
    scenarios: Any,
    *,
    until: Any = None,
    outputs: Sequence[str] = (),
    ranges: Mapping[str, Any] | None = None,
    samples: int | None = None,
    seed: int | None = None,
    parameters: Any = None,
) -> Comparison:
    """The infections and each output under named scenarios, and what each averts against the model as it stands.

    Every scenario runs on the same parameter sets, so the intervals of what is averted are those of paired differences.

    Args:
        model: A model from `load` or `parse`. It is the scenario `baseline`.
        scenarios: Names with their changes, as `Model.set` takes them: `{"masks": {"beta": "0.7*beta"}}`. Or a
            DataFrame with a scenario in each row, named by its index or by a column `scenario`.
        until: The time, or date, up to which to count. By default, the end of the epidemic.
        outputs: Expressions to give at that time, such as "D" or "new(H)". "peak(H)" is the highest value up to it.
        ranges: Uncertain names with `(low, high)` or `(low, high, "log")`, to be sampled.
        samples: How many sets to draw from `ranges`. By default 1024.
        seed: Decides the draws from `ranges`. By default 0.
        parameters: In place of `ranges`, the sets themselves, such as a fit's `draws`.
    """
    if not isinstance(model, Model):
        prepare(model)  # refuses it
    changes, last = checked_scenarios(model, scenarios), checked_until(model, until)
    texts = _checked_outputs(outputs)
    model, batch = _sampled(model, ranges, samples, seed, parameters)
    with np.errstate(all="ignore"):
        runs, notes = {}, []
        for name, own in changes.items():
            with _in_scenario(name):
                changed = alternative(model, own, batch)
                runs[name] = ScenarioRuns(changed, texts, last)
            if changed.fixed:
                notes.append(f"{name} gives {listing(changed.fixed)} a value, so there it is not sampled.")
        _refuse_pointless(runs[BASELINE])
        found = {name: own.results() for name, own in runs.items()}
        count = max(len(infections) for infections, _, _ in found.values())
        kept = _usable({name: reasons for name, (_, _, reasons) in found.items()}, count, model, notes)
        # An output may be a counter that the model itself calls infections.
        values = {
            name: {"infections": infections}
            | {f"({key})" if key in ("infections", "averted") else key: column for key, column in own.items()}
            for name, (infections, own, _) in found.items()
        }
        values = {
            name: {key: np.broadcast_to(x, count)[kept] for key, x in own.items()} for name, own in values.items()
        }
        compared = {name: _against(own, values[BASELINE], bool(batch)) for name, own in values.items()}
    return Comparison(
        model=model.name,
        until=last,
        samples=int(kept.sum()) if batch else None,
        scenarios=compared,
        changes={name: {key: spelt(value) for key, value in own.items()} for name, own in changes.items()},
        notes=[*notes, *_remarks(values, last)],
        _calendar=model.calendar,
        _curves=cache(partial(_curves, runs, last)),
    )


def _checked_outputs(outputs: Any) -> list[str]:
    texts = [outputs] if isinstance(outputs, str) else outputs
    if not (isinstance(texts, list | tuple) and all(isinstance(text, str) for text in texts)):
        raise SirphError(f"outputs is {repr(outputs)[:60]}", mend='Give expressions, as in ["D", "peak(I)"].')
    return list(dict.fromkeys(text.strip() for text in texts))


def _sampled(model: Model, ranges: Any, samples: Any, seed: Any, parameters: Any) -> tuple[Model, dict[str, Array]]:
    if ranges is None and parameters is None:
        if samples is not None or seed is not None:
            raise SirphError("there are no ranges to sample", mend="Say what is uncertain, as in --vary beta=0.4:0.6.")
        return model, {}
    samples = USUAL_SAMPLES if samples is None and parameters is None else samples
    design = design_of(parameters, None, ranges, samples, None, seed)
    check_count("the number of parameter sets", design.count, MOST_SAMPLES)
    assert isinstance(design, SampleDesign | TableDesign)
    [batch] = design.chunks(design.count)
    return with_values(model, design), batch


@contextmanager
def _in_scenario(name: str) -> Iterator[None]:
    try:
        yield
    except SirphError as error:
        if name == BASELINE:
            raise
        raise SirphError(f"in the scenario {name}, {error.cause}", error.place, error.mend) from None


def _refuse_pointless(baseline: ScenarioRuns) -> None:
    case, place = baseline.case, Place(baseline.case.scenario.model.name)
    if not case.scenario.roles.infected:
        raise SirphError(
            "the model has no infection to avert", place, "sweep --until compares the states of any model."
        )
    if not case.is_seeded:
        raise SirphError(
            "nobody is infected at the start", place, f"Give a seed, as in {case.scenario.roles.infected[0]}(0) = 10."
        )


def _usable(reasons: Mapping[str, list[str]], count: int, model: Model, notes: list[str]) -> Any:
    """The sets that have a result in every scenario, so that the rest stay paired."""
    kept = np.all([np.broadcast_to(np.array(own) == "", count) for own in reasons.values()], axis=0)
    if kept.all():
        return kept
    [((name, reason), _)] = Counter((name, why) for name, own in reasons.items() for why in own if why).most_common(1)
    if not kept.any():
        mend = GIVE_UNTIL if "not end" in reason else "Look at its values, or run it with simulate."
        raise SirphError(f"in the scenario {name}, {reason}", Place(model.name), mend)
    notes.append(
        f"{count - kept.sum():,} of {count:,} sets are left out of every scenario: most since in {name}, {reason}."
    )
    return kept


def _against(own: Mapping[str, Array], baseline: Mapping[str, Array], is_sampled: bool) -> dict[str, Amount]:
    def amount(values: Array) -> Amount:
        if not np.isfinite(values).all():
            return Amount(None, None, None)
        middle, lower, upper = map(float, np.quantile(values, [0.5, 0.025, 0.975]) + 0.0)
        return Amount(middle, lower, upper) if is_sampled else Amount(middle, None, None)

    found = {}
    for name, values in own.items():
        averted = baseline[name] - values
        averted[abs(averted) <= 1e-11 * abs(values)] = 0.0
        found[name] = Compared(
            **vars(amount(values)), averted=amount(averted), share_averted=amount(averted / baseline[name])
        )
    return {"infections": found["infections"], "averted": found["infections"].averted, **found}


def _remarks(values: Mapping[str, Mapping[str, Array]], until: float | None) -> Iterator[str]:
    baseline = values[BASELINE]
    for name, own in values.items():
        if name != BASELINE and all(np.allclose(own[key], baseline[key], rtol=1e-11, atol=0) for key in own):
            yield f"{name} changes none of these results."
    for key in baseline:
        if not all(np.isfinite(own[key]).all() for own in values.values()):
            yield f"{key} is left out where it has no finite value{'' if until else ', or never settles'}."
        elif until is None and key.isidentifier() and (abs(baseline[key]) <= 1e-9 * baseline["infections"]).all():
            yield f"{key} is empty at the end. Ask for peak({key}), or for new({key}), all who enter it."


def _curves(runs: Mapping[str, ScenarioRuns], until: float | None) -> tuple[Array, dict[str, Array]]:
    """Times, and the new infections per unit of time: the median, and the middle 95%."""
    times = np.linspace(0, until or 1.05 * max(own.quiet_from() for own in runs.values()), _POINTS + 1)
    found = {name: own.infections_between(times) / times[1] for name, own in runs.items()}
    return (times[1:] + times[:-1]) / 2, {
        name: np.nanquantile(x, [0.5, 0.025, 0.975], axis=0) for name, x in found.items()
    }
