"""How much of a model's heterogeneity a grid holds."""

from collections.abc import Sequence
from typing import NamedTuple

from basincvm.core.grid import Grid
from basincvm.evaluator.basin import Basin

Spacing = Sequence[float]  # (dx, dy, dz); zero along an axis that has only one point


class Held(NamedTuple):
    text: str
    is_aliased: bool


def spacing_of(grid: Grid) -> Spacing:
    return [step * (n > 1) for step, n in zip(grid.spacing, grid.shape[::-1], strict=True)]


def described(basin: Basin) -> list[str]:
    return [f"{label}: {own._in_words()}" for label, own in basin.heterogeneities]


def held(basin: Basin, spacing: Spacing, average: str | None) -> list[Held]:
    """One for each field. With an `average`, cells are vertical means."""
    found, size = [], " x ".join(f"{step:g}" for step in spacing if step)
    for label, own in basin.heterogeneities:
        whole, share = own.share(), own._spectrum.share(tuple(spacing))
        text = (
            f"{label}: a grid{f' of {size} m' * bool(size)} holds {share:.1%} of the variance of "
            f"sigma {own._percent()}, a deviation of {own._percent(share**0.5)}"
            + ", before vertical means smooth it"
            * bool(average)
        )
        if is_aliased := 2 * max(spacing) > own.shortest * (1 + 1e-9):
            text += (
                f". It aliases the other {100 * (1 - share / whole):.2g}% of the field's own "
                f"variance; set shortest to {2 * max(spacing):g} m, or no spacing over "
                f"{own.shortest / 2:g} m"
            )
        found.append(Held(text, is_aliased))
    return found


def in_voxet(basin: Basin, grid: Grid) -> dict[str, str]:
    """The attribute, if there is any heterogeneity."""
    shares = [own.text for own in held(basin, spacing_of(grid), grid.average)]
    return {"heterogeneity": "\n".join([*described(basin), *shares])} if shares else {}
