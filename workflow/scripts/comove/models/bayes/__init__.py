"""The Bayesian factor model of Del Negro and Otrok (2008)."""
