"""From a filter's specification to its design, its sound and its yield."""
