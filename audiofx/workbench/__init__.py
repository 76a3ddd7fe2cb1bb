"""Filter design: from a specification to its blocks, its circuit, its sound and its yield."""
