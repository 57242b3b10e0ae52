"""The age-structured kernels as PyTensor ops. Each takes the arguments of its kernel."""

from bayes_assess.dynamics.age import (
    catch_at_age,
    lengths,
    recruitment,
    reference_points,
    stock_reduction,
    sums,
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
totals = KernelOp(sums.totals, "(m),(c),(k,x),(n)->(n)", sums.totals_adjoint, 2)
for_catches = KernelOp(
    catch_at_age.for_catches,
    "(t),(s,a),(t,s,a),(f,t),(r,s,a),(c),(t,s,f,a),(t,a),(f,t),(t,f),(g),(o)"
    "->(g,t,s,a),(t,s,a),(t),(f,t)",
    catch_at_age.for_catches_adjoint,
    8,
)
length_key = KernelOp(lengths.key, "(s,a),(s,a),(l)->(s,a,l)", lengths.key_adjoint, 2)
at_age = KernelOp(lengths.at_age, "(r,s,l),(s,a,l)->(r,s,a)", lengths.at_age_adjoint, 2)
at_length = KernelOp(lengths.at_length, "(r,s,a),(s,a,l)->(r,s,l)", lengths.at_length_adjoint, 2)
catch_at_age_reference_points = KernelOp(
    reference_points.of_catch_at_age,
    "(),(d,s,a),(d,s,f,a),(d,s,f,a),(d,p,a),(a),(f),(d,s,a),(),(o)->(),(),(),(),()",
)
