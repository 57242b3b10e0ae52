"""The equations of a stock with ages. Each stands once, beside its adjoint.

==================== ===============================================================================
`mortality`          A year's M and fishing at age, which the other equations take
`baranov`, `pope`    The two catch equations, and the rates that take a given catch
`year`               The step to the next year, and the survivorship that it leaves unchanged
`spawning`           Spawning biomass
`stock_recruit`      The curves, in plain NumPy; `recruitment` compiles them, and adds year classes
`survey`             What an index sees part of the way through a year
`equilibrium`, `msy` Per-recruit values, and the search for MSY
==================== ===============================================================================

`stock_reduction` and `catch_at_age` run them through a history, for fitting. `projection` runs them
for a year of many `schedules` at once, for forecasts and closed loops.

Arrays are C-ordered float64, and the last age is a plus group. `d_x` is the gradient of some scalar
by x. An adjoint reads the gradients of its results, and adds to those of its arguments.
"""
