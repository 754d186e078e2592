//! Algorithms on the structure of a network.
