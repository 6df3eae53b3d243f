"""One case as an Excel model with live formulas."""
