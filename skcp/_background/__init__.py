"""The structural model: its regressors, filter, fit, scan, forecast and calibration.

On a scale g (the values, their root or their logarithm), row t of a column is ::

    g(y[t])  = level[t] + x[t]'b + u[t] + e[t]      var(e[t]) = s2 white / w[t]
    u[t]     = phi u[t-1] + innovation              var(u[t]) = s2 ar / w[t]
    level[t] = level[t-1] + slope[t] + shift[t] + innovation of variance s2 walk / w[t]
    slope[t] = slope[t-1] + bend[t] + innovation of variance s2 curve / w[t]

The regressors x are the season's harmonics, holidays and covariates, and w[t] is the
row's weight. A change is either a shift, which adds equal parts of its size in each of
`width` rows, or a bend, which changes the slope and keeps the line joined. The first
level, the first slope and the sizes of the changes are diffuse. Rows may be unevenly
spaced or missing.

A *background* is one choice of phi, the four variances, and whether the first slope is
free. Backgrounds and sets of changes are compared by one criterion, the marginal
likelihood times their prior probability.

References
----------
Harvey, "Forecasting, Structural Time Series Models and the Kalman Filter".
de Jong, "The Diffuse Kalman Filter".
de Jong and Penzer, "Diagnosing Shocks in Time Series".
"""
