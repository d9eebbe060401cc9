"""From files to a panel."""
