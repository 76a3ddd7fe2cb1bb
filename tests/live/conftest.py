from card import card  # noqa: F401
