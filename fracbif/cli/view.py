"""`fracbif view`."""

import threading
import webbrowser

import click

from fracbif.cli.common import say
from fracbif.errors import import_extra


@click.command("view")
@click.argument("result", metavar="RESULT.h5")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    metavar="N",
    help="[default: 5006, or any free one if that is busy]",
)
@click.option("--no-browser", is_flag=True, help="Only print the address, as for an SSH tunnel.")
def command(result: str, port: int | None, no_browser: bool) -> None:
    """Explore a result in the browser. Zooming in recomputes the view."""
    from fracbif.results.result import load

    loaded = load(result)
    import_extra("bokeh", "view")
    from fracbif.viewer.server import serve

    def started(address: str) -> None:
        say(f"Viewing {result} at {address}\nPress Ctrl-C to stop.")
        if not no_browser:  # some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    serve(loaded, port, started)
