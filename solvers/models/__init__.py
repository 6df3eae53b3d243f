"""Every optimisation as a readable Pyomo model, which the fast engine must agree with."""
