# The public names, one a line. Type checkers read this file, and so does __init__.py.
from sirph.errors import SirphError as SirphError
from sirph.errors import SirphWarning as SirphWarning
from sirph.model.distributions.phase_type import PhaseType as PhaseType
from sirph.model.model import Model as Model
from sirph.structure.fractions import approximate as approximate
from sirph.studies.adjust import adjust as adjust
from sirph.studies.analyze.analyze import analyze as analyze
from sirph.studies.analyze.laws import Laws as Laws
from sirph.studies.bifurcate.bifurcate import bifurcate as bifurcate
from sirph.studies.bifurcate.result import Bifurcations as Bifurcations
from sirph.studies.control.control import control as control
from sirph.studies.control.plan import Plan as Plan
from sirph.studies.convert import convert as convert
from sirph.studies.fit.fit import fit as fit
from sirph.studies.fit.result import Fit as Fit
from sirph.studies.from_matrices import from_matrices as from_matrices
from sirph.studies.load import load as load
from sirph.studies.load import parse as parse
from sirph.studies.outbreaks.outbreaks import outbreaks as outbreaks
from sirph.studies.sample.sample import sample as sample
from sirph.studies.sensitivity.sensitivity import Sensitivity as Sensitivity
from sirph.studies.sensitivity.sensitivity import sensitivity as sensitivity
from sirph.studies.simulate import simulate as simulate
from sirph.studies.sweep import sweep as sweep
from sirph.views.plot import plot as plot
from sirph.views.report.page import report as report

__version__: str
from sirph.studies.compare.compare import compare as compare
from sirph.studies.compare.result import Comparison as Comparison
from sirph.studies.prove.prove import prove as prove
from sirph.studies.prove.result import Proofs as Proofs
