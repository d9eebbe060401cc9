"""The archive of a study: making it, checking it, and running it again."""
