"""Parses YAML into mappings, lists and strings, with limits on its depth and size."""

from collections.abc import Iterator
from typing import Any

import yaml

from audiofx.plugin import PresetFile
from audiofx_presets.readers.keys import once_each

_MAX_DEPTH = 20
_MAX_VALUES = 600_000
_NULLS = ("", "~", "null", "Null", "NULL")


def parse(file: PresetFile, text: str) -> Any:
    """Return the only document. An alias shares its anchor's value, and so cannot multiply it."""
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        events = yaml.parse(text.expandtabs(4), loader)
        builder = _TreeBuilder(file, events)
        starts = (event for event in events if isinstance(event, yaml.NodeEvent))
        documents = [tree for start in starts if (tree := builder.value(start, 0)) is not None]
    except yaml.YAMLError as error:
        mark, cause = getattr(error, "problem_mark", None), getattr(error, "problem", None)
        message = f"This is not valid YAML ({cause or 'it has a control character'}); correct it."
        raise file.error(message, mark.line + 1 if mark else None) from None
    if len(documents) > 1:
        raise file.error("This holds several YAML documents; save each as a file of its own.")
    return documents[0] if documents else None


class _TreeBuilder:
    def __init__(self, file: PresetFile, events: Iterator[Any]) -> None:
        self.file, self.events, self.count = file, events, 0
        self.anchors: dict[str, Any] = {}

    def value(self, event: Any, depth: int) -> Any:
        line, self.count = event.start_mark.line + 1, self.count + 1
        if depth > _MAX_DEPTH or self.count > _MAX_VALUES:
            limits = f"{_MAX_DEPTH} levels or {_MAX_VALUES:,} values"
            raise self.file.error(f"The YAML is past the limit of {limits}.", line)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.file.error("This alias has no anchor before it; correct it.", line)
            return self.anchors[str(event.anchor)]
        result: Any
        if isinstance(event, yaml.ScalarEvent):
            result = None if event.value in _NULLS and not event.style else event.value
        else:
            result = []
            while not isinstance(inner := next(self.events), yaml.CollectionEndEvent):
                result.append(self.value(inner, depth + 1))
        if isinstance(event, yaml.MappingStartEvent):
            if not all(isinstance(key, str) for key in result[::2]):
                raise self.file.error("A key of this mapping is no name; correct it.", line)
            result = once_each(self.file, zip(result[::2], result[1::2], strict=True))
        self.anchors[event.anchor] = result
        return result
