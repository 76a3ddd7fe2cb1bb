"""How the command line spells a parameter's key. Options get their names by the same rule."""

from audiofx.common.quantities import without_unit
from audiofx.presets.setting import as_text

_IRREGULAR = {
    "c_farad": "capacitor",
    "filter_class": "class",
    "microphone": "mic",
    "options": "option",
}


def flag_of(key: str) -> str:
    """Return `--max-boost` for `max_boost_db`."""
    return "--" + _IRREGULAR.get(key, without_unit(key)).replace("_", "-")


def as_option(key: str, value: object, effect: str = "") -> str:
    return flag_of(key) if value is None or value is True else f"{flag_of(key)} {as_text(value)}"


def as_typed(key: str, value: object, effect: str) -> str:
    """Spell an effect's setting as `-e` takes it, and any other key as an option."""
    if not effect:
        return as_option(key, value)
    return key if value is None else f"{key}={as_text(value)}"
