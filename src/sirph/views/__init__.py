"""Results to text, LaTeX, plots and pages. Computes nothing."""
