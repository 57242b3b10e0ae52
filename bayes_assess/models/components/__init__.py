"""What the model families share: parameters, indices, depletion priors and random walks."""
