"""Measuring loudspeakers with exponential sweeps, on a sound card or through files."""
