"""The checks that a plugin's effects and topologies must pass."""
