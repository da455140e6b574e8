from typing import Annotated

from typer import Option

from sirph.cli.options import ModelName, Out, Settings, read_model


def adjust(
    model: ModelName,
    bands: Annotated[str | None, Option(metavar="LABELS", help="Merge the ages into these bands.")] = None,
    balance: Annotated[str | None, Option(metavar="MATRIX", help="Make this contact matrix reciprocal.")] = None,
    scale: Annotated[str | None, Option(metavar="NAME", help="Multiply this parameter to meet the target.")] = None,
    R0: Annotated[float | None, Option("--R0", metavar="VALUE", help="The target R0.")] = None,
    growth_rate: Annotated[float | None, Option(metavar="RATE", help="The target early growth.")] = None,
    doubling_time: Annotated[float | None, Option(metavar="TIME", help="The target doubling time.")] = None,
    settings: Settings = None,
    out: Out = None,
) -> None:
    """Give the model in wider age bands, with its contacts balanced, or scaled to a target R0."""
    from sirph.studies.adjust import adjust
    from sirph.studies.convert import convert

    targets = {"R0": R0, "growth_rate": growth_rate, "doubling_time": doubling_time}
    adjusted = adjust(read_model(model, settings), bands=bands, balance=balance, scale=scale, **targets)
    if out is None:
        print(adjusted, end="")
    else:
        convert(adjusted, out)
