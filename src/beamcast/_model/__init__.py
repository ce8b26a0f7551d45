"""A problem as data: the table of options, the checked model that they pose, and its reduction to the solver's form."""
