"""The model, its sampler, and the files of draws."""
