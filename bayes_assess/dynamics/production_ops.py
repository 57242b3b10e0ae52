"""The production kernels as PyTensor ops. Each takes the arguments of its kernel."""

from bayes_assess.dynamics import production, production_guide
from bayes_assess.engine.op import KernelOp

deviations = KernelOp(production.deviations, "(t),(),(n)->(t)", production.deviations_adjoint, 3)
states = KernelOp(
    production_guide.states, production_guide.SIGNATURE, production_guide.states_adjoint, 5
)
standardise = KernelOp(production_guide.standardise, "(t),(),(),(n),(a,i),(a,i)->(t)")
