"""The age-structured kernels as PyTensor ops. Each takes the arguments of its kernel."""

from bayes_assess.dynamics.age import (
    catch_at_age,
    recruitment,
    reference_points,
    stock_reduction,
    survey,
    year,
)
from bayes_assess.engine.op import KernelOp

strengths = KernelOp(recruitment.strengths, "(),(),(c)->(c)", recruitment.strengths_adjoint, 3)
log_survivorship = KernelOp(year.log_survivorship, "(s,a)->(s,a)", year.log_survivorship_adjoint, 1)

stock_reduction_trajectory = KernelOp(
    stock_reduction.trajectory,
    "(),(),(a),(f,a),(c),(f),(t,f),(a),(a),(o)->(y,a),(t,f),(y),()",
    stock_reduction.trajectory_adjoint,
    7,
)
surveyed = KernelOp(
    survey.surveyed, "(y,a),(y,f),(a),(f,a),(i,a),(i),(o)->(y,i)", survey.surveyed_adjoint, 5
)
stock_reduction_reference_points = KernelOp(
    reference_points.of_stock_reduction, "(),(a),(f,a),(y,a),(t,f),(a),(a),(o)->(),(),(),(),(),(y)"
)

catch_at_age_trajectory = KernelOp(
    catch_at_age.trajectory,
    "(t),(s,a),(u,b),(t,s,a),(f,t),(r,s,a),(c),(f,t),(t,p,a),(g),(o)->(g,t,s,a),(t,s,a),(t)",
    catch_at_age.trajectory_adjoint,
    7,
)
totals = KernelOp(catch_at_age.totals, "(m),(c),(k,x),(n)->(n)", catch_at_age.totals_adjoint, 2)
catch_at_age_reference_points = KernelOp(
    reference_points.of_catch_at_age,
    "(),(d,s,a),(d,s,f,a),(d,s,f,a),(d,p,a),(a),(f),(d,s,a),(),(o)->(),(),(),(),()",
)
