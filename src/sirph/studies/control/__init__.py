"""Plans of intervention: a rule from the reduced model, and the optimum on the full one."""
