"""The server's side of the Equalizer, Vocoder, Analyzer and Correct views."""
