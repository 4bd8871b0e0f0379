"""Who asks: cookies, tokens, their cache, and what the gate signs of them."""
