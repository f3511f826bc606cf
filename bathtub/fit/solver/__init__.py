"""The least-squares solver of the fit. Nothing in it is specific to traffic."""
