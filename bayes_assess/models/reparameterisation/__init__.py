"""Changes of variable, each with its Jacobian. They help the sampler, and alter no posterior."""
