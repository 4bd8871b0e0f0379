"""What an operator can do to a gate, by command or in the console."""
