"""What the gate publishes about itself."""
