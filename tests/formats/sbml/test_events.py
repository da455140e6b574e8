"""Events at one moment, against the procedure that SBML's specification lays down."""

import random
from typing import NamedTuple

import pytest
from sbml_samples import SIR, event, parameter, sbml

import sirph

NAMES = ("x", "y", "z")


class Sample(NamedTuple):
    trigger: str
    new: dict
    priority: str
    initially: bool
    early: bool
    persistent: bool

    def markup(self):
        flags = {name: str(getattr(self, name)).lower() for name in ("initially", "early", "persistent")}
        return event(self.trigger, priority=self.priority, **flags, **self.new)


def samples(seed):
    pick = random.Random(seed).choice
    found = []
    for k in range(pick([2, 3, 4, 5])):
        trigger = pick(["time >= 1", "time >= 1", "time >= 2", f"{pick(NAMES)} {pick('<>')} {pick([0.5, 1.5])}"])
        trigger = pick([trigger, f"{pick(NAMES)} {pick('<>')} {pick([0.5, 1.5])}"])
        new = {pick(NAMES): pick(["0", "2", f"{pick(NAMES)} + 1", f"2 - {pick(NAMES)}"]) for _ in range(pick([1, 2]))}
        priority = f"{pick(range(5))}.{k}" + pick([""] * 7 + [f" + {pick(NAMES)}"])
        found.append(Sample(trigger, new, priority, *(pick([True, False]) for _ in range(3))))
    return found


def by_the_specification(events):
    """The values after times 0, 1 and 2; None if the events go on for long."""
    values, was, rows = dict.fromkeys(NAMES, 0.0), [each.initially for each in events], []

    def value(text):
        left, sign, right = [*text.split(), "+", "0"][:3]
        a, b = (values[word] if word in values else float(word) for word in (left, right))
        return {"+": a + b, "-": a - b, "<": a < b, ">": a > b, ">=": a >= b}[sign]

    for values["time"] in (0, 1, 2):
        due = []
        for _ in range(30):
            for k, each in enumerate(events):
                now = value(each.trigger)
                if now and not was[k]:
                    due.append((each, {name: value(text) for name, text in each.new.items()}))
                if not now and not each.persistent:
                    due = [entry for entry in due if entry[0] is not each]
                was[k] = now
            if not due:
                break
            due.remove(entry := max(due, key=lambda entry: value(entry[0].priority)))
            values |= entry[1] if entry[0].early else {name: value(text) for name, text in entry[0].new.items()}
        else:
            return None
        rows.append([values[name] for name in NAMES])
    return rows


def simulated(events):
    model = sirph.parse(sbml(*SIR, *(parameter(name, 0) for name in NAMES), *(each.markup() for each in events)))
    result = sirph.simulate(sirph.parse(str(model)), [0.5, 1.5, 2.5], outputs=NAMES)
    return [[float(result[name][k]) for name in NAMES] for k in range(3)]


@pytest.mark.parametrize("seed", range(30))
def test_random_events_follow_the_specification(seed):
    if expected := by_the_specification(events := samples(seed)):
        assert simulated(events) == expected


@pytest.mark.parametrize(("persistent", "y"), [(True, 1), (False, 0)])
def test_an_event_that_is_not_persistent_lapses(persistent, y):
    events = [
        Sample("x < 0.5", {"x": "2"}, "2", False, True, True),
        Sample("x < 0.5", {"y": "1"}, "1", False, True, persistent),
    ]
    assert simulated(events)[0] == [2, y, 0]


def test_a_trigger_fires_again_between_events_at_one_moment():
    flips = [Sample("time >= 1", {"x": str(2 * (k % 2))}, str(9 - k), True, True, True) for k in range(1, 6)]
    assert simulated([*flips, Sample("x > 1.5", {"y": "y + 1"}, "1", True, False, True)])[1] == [2, 3, 0]


def test_events_that_cannot_meet_stay_plain():
    parts = [event("I > 0.1", b="b/2"), event("time > 9", g="0.2"), event("time > 12", persistent="false", g="2*g")]
    assert "_due" not in str(sirph.parse(sbml(*SIR, *parts)))


def test_an_order_that_is_left_to_chance_is_told():
    with pytest.warns(sirph.SirphWarning, match="to chance"):
        sirph.parse(sbml(*SIR, event("time > 1", priority="1", b="0"), event("time > 1", priority="1", b="1")))


def test_priorities_hold_across_triggers():
    settings = [("time >= 1", "x", "1", "3"), ("1 <= time", "y", "1", "2"), ("time >= 1", "y", "2", "1")]
    events = [Sample(trigger, {name: new}, rank, True, True, True) for trigger, name, new, rank in settings]
    assert simulated(events)[1] == [1, 2, 0]
