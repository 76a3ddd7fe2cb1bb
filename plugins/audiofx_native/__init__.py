"""LADSPA, LV2, CLAP and VST3 plugins as effects. Nothing else is imported until one is wanted."""

from audiofx.plugin import Effect, EffectFinder, hookimpl


class NativeFinder(EffectFinder):
    def __init__(self, prefix: str) -> None:
        self.prefix = prefix

    def find(self, identifier: str) -> Effect:
        from audiofx_native.effect import find

        return find(self.prefix, identifier)

    def listing(self) -> dict[str, str]:
        from audiofx_native.catalog import listing

        return listing(self.prefix)


@hookimpl
def audiofx_effect_finders() -> list[EffectFinder]:
    return [NativeFinder(prefix) for prefix in ("ladspa", "lv2", "clap", "vst3")]
