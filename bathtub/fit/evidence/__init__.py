"""The rows of the fit: one file for each kind of evidence."""
