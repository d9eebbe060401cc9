"""The compiled part of the diagnostics, apart so that no other edit compiles it again."""
