"""Running a pipeline on a sound card: the callback's engine, the feedback guard, recording."""
