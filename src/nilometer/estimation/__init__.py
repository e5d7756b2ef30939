"""Maximum likelihood, standard errors and residual diagnostics, for any model."""
