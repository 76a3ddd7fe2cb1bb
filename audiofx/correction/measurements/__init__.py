"""Reading measured responses from text and audio, and averaging them."""
