"""The estimation library. It takes arrays and frames, and knows nothing of where they came from."""
