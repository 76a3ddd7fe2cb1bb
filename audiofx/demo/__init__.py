"""The sounds that `audiofx demo` makes."""
