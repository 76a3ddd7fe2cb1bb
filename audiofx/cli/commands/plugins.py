"""`audiofx plugins`."""

import typer

from audiofx.views.terminal import print_table


def register(app: typer.Typer) -> None:
    app.command()(plugins)


def plugins() -> None:
    """List the plugins that are loaded, what they offer and from where, and their topologies.

    Example: audiofx plugins
    """
    from audiofx.host.registry import installed

    registry = installed()
    print_table(
        ["Plugin", "Package", "Offers", "From"],
        [
            [each.name, each.package, ", ".join(each.offers) or "nothing", each.location]
            for each in registry.plugins
        ],
    )
    print()
    print_table(
        ["Topology", "Zeros", ">Poles", "Summary"],
        [
            [each.name, each.limits.zeros, each.limits.max_poles, each.summary]
            for each in registry.topologies.values()
        ],
    )
