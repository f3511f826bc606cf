"""The regularized fit: penalised least squares for the inflow, the speed and the distances.

The appendix "Formulas of the fit" has the formulas and constants. The modules share these words:

- The *grid* is the fit's own time axis. Its steps are *cells*, and their edges are *nodes*.
- An *unknown* is a function that is sought, usually a spline. Its intervals are *pieces*.
- A *row* is one term of the sum of squares: a misfit that should be zero, with its variance.
- A *scale* is a factor on the variances of a set of rows, such as the level of the noise.
- *Probes* are a sample of the trips, whose starts and any ends were recorded.
"""
