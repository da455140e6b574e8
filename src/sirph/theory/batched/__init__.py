"""The laws for many parameter sets at once: scalar expressions in the inputs, and solvers over arrays of cases."""
