"""Which law best predicts wells that were left out of its fit."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from pyproj import CRS
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from basincvm.core.arrays import Array
from basincvm.core.crs import metric_plane, reproject
from basincvm.core.errors import InputError, quiet
from basincvm.core.summary import html_table
from basincvm.materials.fits.lines import LEAST_FOR_JACKKNIFE, jackknife
from basincvm.materials.fits.unit_fit import Method, Settings, fit_unit

OVERALL = "all units"

_METHODS = [Method("template", own) for own in (False, True, "layered")]
_METHODS += [Method("v0-k", own) for own in (False, "layered")]
_COLUMNS = ["unit", "law", "lateral", "rmse", "excess", "excess_std", "verdict", "samples", "sites"]
_MOST_FOLDS = 10
_SAME_SITE = 100.0  # m; a sidetrack is no blind test of its parent
_CLEAR = 2.0  # standard errors


def compared(
    samples: pd.DataFrame, settings: Mapping[str, Settings], crs: CRS | None
) -> tuple[pd.DataFrame, list[str]]:
    """A row for each unit and method, the best first, and notes of what was not compared."""
    samples = samples.dropna(subset="unit")
    samples, notes, errors = samples.assign(site=_sites(samples, crs)), [], {}
    for unit, own in settings.items():
        rows = samples[samples["unit"] == unit]
        is_measured = rows["shot"].isna()  # the other rows have only a share of a measured time
        if rows["site"][is_measured].nunique() >= LEAST_FOR_JACKKNIFE:
            with quiet():
                found = [_errors(rows, method, own) for method in _METHODS]
            errors[unit] = pd.concat(found, axis=1, ignore_index=True)[is_measured]
        elif len(rows):
            notes.append(f"Vp of {unit}: under four well sites, so laws are not compared")
    if errors:
        errors[OVERALL] = pd.concat(errors.values())
    scores = [row for unit, own in errors.items() for row in _scores(unit, own, samples["site"])]
    return pd.DataFrame(scores, columns=_COLUMNS), notes


def verdicts(comparison: pd.DataFrame, used: Method) -> Iterator[str]:
    """A line for each unit."""
    for unit, rows in comparison.groupby("unit", sort=False):
        scores = {Method(row.law, row.lateral): row for row in rows.itertuples()}
        best, *others = (f"{method} ({row.rmse:.0f} m/s)" for method, row in scores.items())
        text = f"blind wells in {unit}: {best} predicts best"
        is_close = rows["verdict"][1:] == "within noise"
        if close := [name for name, own in zip(others, is_close, strict=True) if own]:
            text += f", but within the noise of {' and of '.join(close)}"
        if used in scores and scores[used].verdict == "worse":
            text += f"; the fit in use, {used}, is worse ({scores[used].rmse:.0f} m/s)"
        yield text


def as_html(comparison: pd.DataFrame, used: Method) -> str:
    rows = [
        (
            row.unit,
            f"{(method := Method(row.law, row.lateral))}{' (in use)' * (method == used)}",
            f"{row.rmse:.0f}",
            f"{row.excess:.0f} \u00b1 {row.excess_std:.0f}" * (row.verdict != "best"),
            row.verdict,
        )
        for row in comparison.itertuples()
    ]
    header = ["Unit", "Law", "RMSE (m/s)", "More than the best", "Verdict"]
    return html_table("Vp at wells that were left out, with their tops known", rows, header)


def _sites(samples: pd.DataFrame, crs: CRS | None) -> Array:
    """A number for each row, shared by wells that start at one place."""
    if samples.empty:
        return np.empty(0, int)
    heads = samples.groupby("well")[["x", "y"]].first()
    x, y = np.array(heads, float).T.copy()
    tree = KDTree(np.column_stack(reproject(x, y, crs, metric_plane(x, y, crs))))
    near = tree.sparse_distance_matrix(tree, _SAME_SITE).tocsr()
    near.data[:] = 1  # a distance of zero is a link too
    return connected_components(near)[1][heads.index.get_indexer(samples["well"])]


def _errors(rows: pd.DataFrame, method: Method, settings: Settings) -> pd.Series:
    """Predicted less logged, with every parameter fitted again. NaN if the method cannot serve."""
    fold, errors = pd.factorize(rows["site"])[0] % _MOST_FOLDS, pd.Series(np.nan, rows.index)
    for is_blind in (fold == number for number in np.unique(fold)):
        try:
            if fitted := fit_unit(rows[~is_blind], method, settings):
                errors[is_blind] = fitted.predicted(rows[is_blind], settings.crs)
        except InputError:  # as for wells in a line, whose residuals a model would refuse
            break
    return errors - rows["vp"]


def _scores(unit: str, errors: pd.DataFrame, site: pd.Series) -> Iterator[tuple[object, ...]]:
    """`errors` have a column for each method. Their differences are jackknifed by site."""
    by_site = (errors.dropna(axis=1) ** 2).groupby(site)
    squares, counts = by_site.sum(), by_site.size().to_numpy()[:, None]
    rmse = np.sqrt(squares.sum() / len(errors)).sort_values(kind="stable")
    without = np.sqrt((squares.sum() - squares) / (len(errors) - counts))
    for number, value in rmse.items():
        excess = value - rmse.iloc[0]
        std = float(jackknife((without[number] - without[rmse.index[0]]).to_numpy()))
        verdict = "worse" if excess > _CLEAR * std else "within noise"
        verdict = "best" if number == rmse.index[0] else verdict
        yield unit, *_METHODS[number], value, excess, std, verdict, len(errors), len(counts)
