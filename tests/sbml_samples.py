"""Small SBML files, with their formulas turned into MathML by libSBML."""

import pytest

libsbml = pytest.importorskip("libsbml")


def math(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


def species(name, amount=None, *, concentration=None, boundary=False, extra=""):
    start = f'initialAmount="{amount}"' if amount is not None else ""
    start = f'initialConcentration="{concentration}"' if concentration is not None else start
    flags = f'hasOnlySubstanceUnits="{int(concentration is None)}" boundaryCondition="{int(boundary)}" constant="false"'
    return "Species", f'<species id="{name}" compartment="cell" {start} {flags} {extra}/>'


def parameter(name, value=None, extra=""):
    given = "" if value is None else f'value="{value}"'
    return "Parameters", f'<parameter id="{name}" {given} constant="false" {extra}/>'


def function(name, formula, annotation=""):
    return "FunctionDefinitions", f'<functionDefinition id="{name}">{annotation}{math(formula)}</functionDefinition>'


def initial(name, formula):
    return "InitialAssignments", f'<initialAssignment symbol="{name}">{math(formula)}</initialAssignment>'


def rule(name, formula, kind="assignmentRule"):
    variable = f'variable="{name}"' if name else ""
    return "Rules", f"<{kind} {variable}>{math(formula)}</{kind}>"


def reaction(name, scheme, formula, **local):
    """A scheme is such as `S + I -> 2 I`."""
    parts = []
    for tag, side in zip(("Reactants", "Products"), scheme.split("->"), strict=True):
        terms = [["1", *term.split()][-2:] for term in side.split("+") if term.strip()]
        ends = "".join(f'<speciesReference species="{s}" stoichiometry="{n}" constant="true"/>' for n, s in terms)
        parts.append(f"<listOf{tag}>{ends}</listOf{tag}>" if ends else "")
    own = "".join(f'<localParameter id="{key}" value="{value}"/>' for key, value in local.items())
    law = math(formula) + (f"<listOfLocalParameters>{own}</listOfLocalParameters>" if own else "")
    return (
        "Reactions",
        f'<reaction id="{name}" reversible="false">{"".join(parts)}<kineticLaw>{law}</kineticLaw></reaction>',
    )


def event(trigger, *, initially="true", early="true", persistent="true", priority=None, delay=None, **new):
    inner = f'<trigger initialValue="{initially}" persistent="{persistent}">{math(trigger)}</trigger>'
    inner += f"<priority>{math(priority)}</priority>" if priority else ""
    inner += f"<delay>{math(delay)}</delay>" if delay else ""
    sets = "".join(f'<eventAssignment variable="{key}">{math(value)}</eventAssignment>' for key, value in new.items())
    inner += f"<listOfEventAssignments>{sets}</listOfEventAssignments>"
    return "Events", f'<event useValuesFromTriggerTime="{early}">{inner}</event>'


def sbml(*parts, size=1, root=""):
    parts = [*parts, ("Compartments", f'<compartment id="cell" size="{size}" spatialDimensions="3" constant="false"/>')]
    order = [
        "FunctionDefinitions",
        "Compartments",
        "Species",
        "Parameters",
        "InitialAssignments",
        "Rules",
        "Constraints",
        "Reactions",
        "Events",
    ]
    lists = {tag: "\n".join(text for kind, text in parts if kind == tag) for tag in order}
    body = "\n".join(f"<listOf{tag}>\n{text}\n</listOf{tag}>" for tag, text in lists.items() if text)
    head = f'<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2" {root}>'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{head}\n<model id="m">\n{body}\n</model>\n</sbml>\n'


PEOPLE = [species("S", 0.99), species("I", 0.01), species("R", 0), parameter("b", 0.3), parameter("g", 0.1)]
SIR = [*PEOPLE, reaction("catch", "S + I -> 2 I", "b*S*I"), reaction("heal", "I -> R", "g*I")]
