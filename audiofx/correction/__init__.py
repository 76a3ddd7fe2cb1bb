"""From measurements to the settings that correct them."""
