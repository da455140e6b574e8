"""The approximate policy against the optimum, over the catalog's closed models: its gap, and its speed.

The gaps are printed as the table of docs/control.md when this is run as a script with --gaps.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from measure import Row, best_of, not_measured, table

import sirph
from sirph.studies.control.approximate import simple_policy
from sirph.studies.control.evaluation import evaluate_policy
from sirph.studies.control.policy import steps
from sirph.studies.control.problem import ControlProblem, open_problem
from sirph.studies.control.request import checked_request
from sirph.studies.control.rule import Rule
from sirph.studies.control.tuning import Tuning

AT_MOST = {"size": 0.6, "cap": 0.8}
# The parameters that make up the force of infection, and the capped expressions: the infected, and a ward.
MODELS = {
    "sir": ("beta", "I"),
    "sihe": ("alpha", "I"),
    "siahe": ("alpha,gamma", "A"),
    "seir": ("beta", "I"),
    "seihrd": ("beta_e,beta_i", "I", "H"),
    "seiahr": ("beta_i,beta_a", "I", "H"),
    "siapsqr": ("beta_a,beta_p,beta_s", "Is", "Q"),
    "seihcrd": ("beta", "I", "C"),
    "sidarthe": ("α,β,γ,δ", "I", "T"),
    "sidarthe_italy": ("α,β,γ,δ", "I", "T"),
    "seir_ages": ("q", "sum(I)"),
}


@dataclass(frozen=True)
class Task:
    name: str
    model: sirph.Model
    options: dict

    def problem(self) -> ControlProblem:
        o = self.options
        return open_problem(
            self.model, checked_request(o["reduce"], o["at_most"], 0, o["until"], o.get("cap"), *[None] * 3)
        )


def tasks() -> Iterator[Task]:
    """The window for the final size is three times as long as the rise to the peak, and at least 100.

    A cap is half of the peak with no cut, and its window is ten times as long.
    """
    for name, (reduce, *capped) in MODELS.items():
        model = sirph.load(name)
        until = max(100, round(3 * sirph.analyze(model).prevalence_peak.time, -1))
        yield Task(f"{name}, final size", model, {"reduce": reduce, "at_most": AT_MOST["size"], "until": until})
        free = sirph.simulate(model, np.linspace(0, until, 2001), outputs=capped)
        for text in capped:
            cap = {text: float(f"{float(free[text].max()) / 2:.2g}")}
            options = {"reduce": reduce, "at_most": AT_MOST["cap"], "until": 10 * until, "cap": cap}
            yield Task(f"{name}, cap on {text}", model, options)


def uncorrected(task: Task, plan) -> str:
    """The rule where the reduced model alone would begin it."""
    problem = task.problem()
    start, until = simple_policy(problem).guess, problem.request.until
    if start is None:
        return ""
    evaluation = evaluate_policy(problem, Tuning(problem).policy(Rule(start, until if problem.caps else start, until)))
    gap = percent(evaluation.cost / (plan.effort if problem.caps else plan.infections) - 1)
    return f"{gap}, peak {evaluation.load:.0%} of cap" if problem.caps else gap


def percent(gap: float) -> str:
    return f"{round(100 * gap, 3) + 0.0:.2g}%" if abs(gap) < 1 else f"{gap:.0%}"


def gaps() -> Iterator[str]:
    yield "| Model and aim | Reduced model alone | Approximate policy | Within the aim |\n|---|---|---|---|"
    for task in tasks():
        plan, aim = sirph.control(task.model, **task.options), 0.1 if "cap" in task.options else 0.01
        gap, within = ("no rule", False) if plan.gap is None else (percent(plan.gap), plan.gap <= aim)
        yield f"| {task.name} | {uncorrected(task, plan)} | {gap} | {'yes' if within else 'no'} |"


def cold_optimum(task: Task):
    """The same program and the same checks, from a steady cut of half the greatest."""
    from sirph.studies.control.optimiser.optimal import optimal

    problem = task.problem()
    return optimal(problem, evaluate_policy(problem, steps([0, problem.request.until], [problem.request.at_most / 2])))


def speed(task: Task) -> Row:
    from sirph.studies.control.optimiser.equations import Unsolved

    plan = sirph.control(task.model, **task.options)
    try:
        loss = cold_optimum(task).cost / (plan.effort if "cap" in task.options else plan.infections) - 1
    except Unsolved as failure:
        return not_measured(task.name, "IPOPT, cold", f"from a cold start {failure}")
    ours = best_of(lambda: sirph.control(task.model, **task.options, optimal=False), seconds=0.1)
    theirs = best_of(lambda: cold_optimum(task), repeats=1, seconds=0.2)
    note = f"gap {percent(plan.gap)}" + f"; the cold start ends {percent(loss)} worse" * (loss > 0.005)
    return Row(f"approximate policy: {task.name}", "IPOPT, cold", ours, theirs, aim=20, note=note)


def run() -> list[Row]:
    try:
        import casadi  # noqa: F401
    except ImportError:
        return [not_measured("approximate policy", "IPOPT, cold", "CasADi is not installed")]
    return [speed(task) for task in tasks()]


if __name__ == "__main__":
    for line in gaps() if "--gaps" in sys.argv else [table(run())]:
        print(line, flush=True)
