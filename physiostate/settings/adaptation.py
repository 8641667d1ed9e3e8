"""The ``[adaptation]`` settings."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from physiostate.settings.section import Section

Rule = Literal["population", "physiological"]
DeadBandOf = Literal["rest", "mean"]


def _five_shares(shares: tuple[float, ...]) -> tuple[float, ...]:
    if len(shares) != 5 or min(shares) < 0 or abs(sum(shares) - 100) > 2:
        raise ValueError("give five percentages, for classes 1 to 5, that add up to 100")
    return shares


class AdaptationSettings(Section):
    rule: Rule = Field(default="population", description="Verdict rule: `population` or `physiological`.")
    indicators: tuple[str, ...] = Field(
        default=(), description="Indicators that the verdict counts. Empty: the rule's published set."
    )
    min_indicators: int = Field(
        default=3, ge=1, description="With fewer measured (and the set not complete) there is no verdict."
    )
    dead_band_percent: float = Field(default=4.0, ge=0, le=100, description="A change that is no change.")
    dead_band_of: DeadBandOf = Field(
        default="rest",
        description="The dead band is a share of the value at `rest`, or of the `mean` of three.",
    )
    min_beats: int = Field(default=100, ge=0, description="Fewer normal beats in a phase give a warning.")
    class_percent: dict[str, Annotated[tuple[float, ...], AfterValidator(_five_shares)]] = Field(
        default={},
        description="A lab's own share of classes 1 to 5 per indicator, as `adapt-group` writes it. "
        "It replaces the published table.",
    )
