"""A fit's numbers, arranged for its charts."""

import altair as alt
import numpy as np

from carapana.charts.fits import band_panel, posterior_panels, residual_panel
from carapana.charts.theme import themed
from carapana.fitting.result import Fit
from carapana.fitting.summary import drift_remarks, reservations, unit
from carapana.i18n import tr


def fit_chart(fit: Fit, which: str) -> alt.TopLevelMixin:
    panels = []
    for series in fit._record.series:
        held_out = series.starts[series.trained] if series.scores else None
        # Daily and weekly counts in one series are comparable only for the same length of time.
        days = np.array([(end - start).days for start, end in zip(series.starts, series.ends, strict=True)])
        is_uneven = series.kind == "cases" and days.max() > 1.5 * days.min()
        size = days if is_uneven else np.ones(len(days))
        columns = {
            "observed": np.divide(series.values, series.exposure or 1),
            **{
                name: np.array(getattr(series, name), dtype=float)
                for name in ("median", "lower_90", "upper_90", "baseline")
            },
        }
        if which in ("all", "data"):
            title = tr("cases per day") if is_uneven else unit(series)
            panels.append(
                band_panel(
                    series.starts, {name: values / size for name, values in columns.items()}, held_out, title
                )
            )
        if which in ("all", "residuals"):
            panels.append(residual_panel(series.starts, series.residuals, held_out))
    draws = {
        name: estimate.draws
        for name, estimate in fit._record.estimates.items()
        if len(set(estimate.draws)) > 1
    }
    if which == "posteriors" or (which == "all" and draws):
        panels.append(posterior_panels(draws))
    verdict = {
        "beats_baseline": tr("It beats the baseline on held-out data."),
        "does_not_beat_baseline": tr("It does NOT beat the baseline on held-out data."),
        "not_validated": tr("It was not tested on held-out data."),
    }[fit.verdict]
    subtitle = [
        ", ".join(dict.fromkeys(series.source for series in fit._record.series)),
        verdict,
        *(reservations(fit) if fit.verdict == "beats_baseline" else ()),
        *drift_remarks(fit),
        "" if fit.converged else tr("The fit has NOT converged."),
    ]
    return themed(
        alt.vconcat(*panels, spacing=28).resolve_scale(color="independent"),
        tr("Fit of {model}", model=fit.model.name),
        subtitle,
    )
