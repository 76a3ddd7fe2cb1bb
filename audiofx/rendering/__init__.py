"""Running files through a pipeline: clipping, normalizing, batches, and replacing originals."""
