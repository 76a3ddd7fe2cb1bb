"""Many files at once: finding them, naming their outputs, albums, clusters and resuming."""
