"""The default solver, which follows the trips: of second order, or of high order on panels."""
