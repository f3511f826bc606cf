"""From a fit to an estimate with its bands, and the checks of that estimate."""
