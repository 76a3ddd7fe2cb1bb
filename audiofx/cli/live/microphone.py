"""Sets up `--virtual-mic`, which offers a live command's output to other programs as an input."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from audiofx.cli.card import CardOptions
from audiofx.common.errors import SettingError


@contextmanager
def offering_microphone(wanted: bool, card: CardOptions, desktop: bool) -> Iterator[dict[str, Any]]:
    """Create the microphone for this context, and yield the arguments of `Live` that use it."""
    if not wanted:
        yield {}
        return
    from audiofx.desktop import microphone

    if desktop or card.output is not None or card.output_channels is not None:
        raise SettingError(
            "--virtual-mic is the output; leave out --desktop, --output and --output-channels."
        )
    settings, channels = card.settings(), 2
    # No loudspeaker plays, and the guard's test noise would be heard in the call.
    replaced: dict[str, Any] = dict(feedback_guard=False)
    if not getattr(card, "play", None):
        replaced["input"] = source = microphone.real_microphone(card.input)
        channels = len(settings["input_channels"] or range(source.channels))
    with microphone.virtual_microphone(min(settings["channels"] or channels, 2)) as output:
        yield replaced | dict(output=output)
