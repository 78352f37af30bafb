"""Tables become workbooks, plots and pages."""
