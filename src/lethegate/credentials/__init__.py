"""Anonymous credentials: the kernel's rules, with words for its refusals. Nothing here does I/O."""
