"""The archive of a study: making it, checking it, and running it again."""

MAX_GB = 5.0  # the most that a bundle may unpack to, unless the user allows more
