"""The style of figures, printed tables and pages. It knows no model."""
