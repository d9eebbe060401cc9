"""Tables made from the draws."""
