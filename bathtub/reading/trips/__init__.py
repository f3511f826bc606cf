"""From a table to Trips."""
