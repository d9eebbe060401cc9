"""Which jobs a study needs, what each does, launching, locks and bundles."""
