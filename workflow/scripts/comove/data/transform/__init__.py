"""From the table as read to the panel that the model sees."""
