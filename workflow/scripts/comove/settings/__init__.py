"""What a study file and the run configuration may say."""
