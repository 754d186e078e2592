"""One link at a time: its state, the two rules and the measures of entanglement."""
