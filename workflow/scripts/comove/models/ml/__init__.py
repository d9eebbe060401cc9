"""Maximum likelihood for large unbalanced panels (Grassi, Jungbacker and Koopman)."""
