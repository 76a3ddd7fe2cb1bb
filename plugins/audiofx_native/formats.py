"""The host of each format, imported when it is first needed."""

from importlib import import_module

from audiofx_native.instance import Instance


def host_of(format: str) -> type[Instance]:
    host: type[Instance] = getattr(import_module(f"audiofx_native.{format}"), format.capitalize())
    return host
