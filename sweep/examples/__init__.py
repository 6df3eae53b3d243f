"""The shipped studies.

An example is `NAME.toml`, whose first line is a comment with its title. It reads the made-up
`prices.csv`. If it needs more, a module named after it, with underscores for hyphens, defines
`files(prices)`, which returns further frames by file name.
Python files in a folder `NAME` are copied.
"""

from pathlib import Path

FOLDER = Path(__file__).parent


def catalogue() -> dict[str, str]:
    """Each example's title, by name."""
    return {
        file.stem: file.read_text("utf-8").partition("\n")[0].removeprefix("# ")
        for file in sorted(FOLDER.glob("*.toml"))
    }
