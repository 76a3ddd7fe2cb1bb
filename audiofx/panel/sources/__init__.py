"""Where the panel's audio comes from and is heard: a file in the browser, or the sound card."""
