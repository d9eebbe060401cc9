"""From a file or a registered source to a table of periods by series."""
