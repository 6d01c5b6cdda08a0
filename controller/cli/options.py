"""The options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    from ...configs.schema import Config

DEFAULT = "am2224"

Source = Annotated[
    str,
    Option("-c", "--config", metavar="NAME|FILE", help="am2224, paper, nema17, or a YAML file."),
]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change one key. Repeatable.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object; all else goes to stderr.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="The folder to write.")]
Verbose = Annotated[bool, Option("-v", "--verbose", help="Log every byte exchanged, with times.")]

XColumn = Annotated[str | None, Option(help="The position or speed column: heading or number.")]
XUnit = Annotated[str | None, Option(help="Its unit, where the header has none.")]
YColumn = Annotated[str | None, Option(help="The measured column: heading or number.")]
YUnit = Annotated[str | None, Option(help="Its unit, where the header has none.")]
Sheet = Annotated[str | None, Option(help="The sheet of a workbook: name or number.")]
Decimal = Annotated[str | None, Option(help="The decimal mark, where it is ambiguous.")]
Encoding = Annotated[str | None, Option(help="The text encoding, where it is ambiguous.")]
Where = Annotated[
    list[str] | None,
    Option(metavar="COLUMN=VALUE", help="Pick one value of another swept column. Repeatable."),
]


def overrides_from(settings: list[str] | None) -> dict[str, Any]:
    from ...configs.loader import parse_setting

    return dict(map(parse_setting, settings or []))


def config_from(source: str, settings: list[str] | None) -> "Config":
    from ...configs.loader import load_config

    return load_config(source, overrides_from(settings))
