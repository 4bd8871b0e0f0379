"""The process that starts and watches a gate's others."""
