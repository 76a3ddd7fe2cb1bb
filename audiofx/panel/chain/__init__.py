"""The panel's chain of effects: editing it, running it, and the generic controls of any effect."""
