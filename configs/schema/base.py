"""What all config sections share: they are frozen, and refuse what they do not know."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _not_a_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


Number = Annotated[float, BeforeValidator(_not_a_truth_value)]
Whole = Annotated[int, BeforeValidator(_not_a_truth_value)]
# The outer bounds lie far from any bench, and keep the arithmetic from overflowing.
Positive = Annotated[Number, Field(ge=1e-9, le=1e9)]
NonNegative = Annotated[Number, Field(ge=0, le=1e9)]
Share = Annotated[Number, Field(ge=0, lt=1)]
Decibels = Annotated[Number, Field(ge=-200, le=200)]
Baud = Annotated[Whole, Field(ge=200, le=2_000_000)]
OneLine = Annotated[str, Field(pattern=r"^[^\x00-\x1f]+$")]
