"""An age from the wallet that is already on the phone."""
