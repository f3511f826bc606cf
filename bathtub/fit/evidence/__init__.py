"""The terms of the fit's sum of squares: one file for each kind of evidence."""
