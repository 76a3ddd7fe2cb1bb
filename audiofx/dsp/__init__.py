"""The building blocks of effects: components that own their state, for use inside kernels."""
