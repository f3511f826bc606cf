"""What trips ask for: an inflow and distances, and their tabulation for the solvers."""
