"""What the gate and the mediator share of serving HTTP."""
