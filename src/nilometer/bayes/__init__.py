"""Markov chain Monte Carlo over the parameters of any model."""
