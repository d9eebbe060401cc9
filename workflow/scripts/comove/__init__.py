"""Dynamic factor models of how economies move together.

Data flows one way through the packages: settings, read, transform, estimate, check, derive,
present. None imports a later one.
"""

__version__ = "0.1.0"
