"""Formats measured frequencies and frequency ranges for messages, such as `65 Hz to 16 kHz`."""

from audiofx.common.quantities import format_quantity


def hertz_text(hertz: float) -> str:
    """Format a measured frequency, with no more digits than its accuracy warrants."""
    return format_quantity(hertz, "Hz", 2 if hertz < 100 or hertz > 19_500 else 3)


def span_text(range_hz: tuple[float, float]) -> str:
    """Write `65 Hz to 16 kHz`."""
    return " to ".join(map(hertz_text, range_hz))


def roll_off_text(roll_off_hz: tuple[float | None, float | None]) -> str:
    """Write `below 65 Hz and above 16 kHz`, or the part of it that holds."""
    ends = zip(("below", "above"), roll_off_hz, strict=True)
    return " and ".join(f"{side} {hertz_text(hertz)}" for side, hertz in ends if hertz)
