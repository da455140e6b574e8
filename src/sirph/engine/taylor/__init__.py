"""Taylor's method: a problem to tables of instructions on rows of coefficients, and the machine code that runs them."""
