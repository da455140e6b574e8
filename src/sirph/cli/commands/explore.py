import sys
from contextlib import suppress
from typing import Annotated

from typer import Option

from sirph.cli.options import ModelName, Settings, named_values
from sirph.cli.reading import model_argument


def explore(
    model: ModelName,
    port: Annotated[int | None, Option(metavar="N", help="The port on 127.0.0.1; a free one unless given.")] = None,
    browser: Annotated[bool, Option(help="Open the page, when run from a terminal.")] = True,
    settings: Settings = None,
) -> None:
    """Serve the report live, with sliders, on this computer only."""
    import threading
    import webbrowser

    from sirph.explorer.opening import opening
    from sirph.explorer.server import Server, address, listen

    argument = model_argument(model)
    explorer = Server(opening(argument.source(), named_values(settings, "--set", "NAME=VALUE"), argument.values))
    with listen(port) as listening, suppress(KeyboardInterrupt):
        print(f"The explorer is at {address(listening)} (Ctrl-C ends it)", flush=True)
        if browser and sys.stdout.isatty():
            threading.Thread(target=webbrowser.open, args=[address(listening)], daemon=True).start()
        explorer.run([listening])
