"""The age-structured kernels as PyTensor ops. Each takes the arguments of its kernel."""

from bayes_assess.dynamics import age_structured, age_survey, age_yield, cohorts
from bayes_assess.engine.op import KernelOp

trajectory = KernelOp(
    age_structured.trajectory, age_structured.SIGNATURE, age_structured.trajectory_adjoint, 7
)
surveyed = KernelOp(age_survey.surveyed, age_survey.SIGNATURE, age_survey.surveyed_adjoint, 5)
strengths = KernelOp(cohorts.strengths, cohorts.SIGNATURE, cohorts.strengths_adjoint, 3)
reference_points = KernelOp(age_yield.reference_points, age_yield.SIGNATURE)
