"""The `channels` setting of the effects that give each named channel a value of its own."""

from audiofx.plugin import Setting

CHANNELS = Setting("channels", None, "Only these, such as 'L R' or 3; by default all", kind="texts")
