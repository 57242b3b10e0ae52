"""The production kernels as PyTensor ops. Each takes the arguments of its kernel."""

from bayes_assess.dynamics.production import guide, step
from bayes_assess.dynamics.production import trajectory as path
from bayes_assess.engine.op import KernelOp

rates = KernelOp(step.rates, "(t),(),()->(t)", step.rates_adjoint, 3)
trajectory = KernelOp(path.trajectory, "(),(n)->(t)", path.trajectory_adjoint, 2)
deviations = KernelOp(path.deviations, "(t),(),(n)->(t)", path.deviations_adjoint, 3)
states = KernelOp(guide.states, guide.SIGNATURE, guide.states_adjoint, 5)
standardise = KernelOp(guide.standardise, "(t),(),(),(n),(a,i),(a,i)->(t)")
