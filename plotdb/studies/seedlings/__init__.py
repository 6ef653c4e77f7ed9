"""Survival of new and old seedlings from repeated counts, after Beckage, Lavine and Clark (2005)."""

from plotdb.queries.seedlings import COUNTS
from plotdb.studies.seedlings import cautions, tables
from plotdb.studies.seedlings.conditions import with_conditions
from plotdb.studies.seedlings.counts import annual_steps
from plotdb.studies.seedlings.fit import fit_model
from plotdb.studies.seedlings.options import Options
from plotdb.studies.selection import Selection
from plotdb.studies.study import About, Study

__all__ = ["ABOUT", "Options", "run"]

ABOUT = About(
    title="Seedling survival from repeated counts",
    methods=(
        "Each quadrat's count is paired with its count a year later. The old seedlings then are the "
        "binomial survivors of the old and the new ones before. The true number of new seedlings is "
        "Poisson, with a rate for each transect, year and combination of conditions, and each is found "
        "with one probability. The log odds of survival add up the effects of the conditions at the start "
        "of the year, an effect of being old, and normal random effects of transect and year.\n\n"
        "The unobserved counts are summed out of the likelihood, and the posterior is drawn by the No-U-Turn "
        "sampler (nutpie). Limits are central 95% credible intervals; an odds ratio is exp(posterior mean). "
        "Survival by condition is for a typical transect and year, with both random effects at 0."
    ),
    example="plotdb seedlings --effect gap --effect shrub --effect gap:shrub",
    citation=(
        "Beckage, B., Lavine, M. and Clark, J. S. (2005) Survival of tree seedlings across space and time: "
        "estimates from long-term count data. Journal of Ecology 93: 1177-1184. "
        "doi:10.1111/j.1365-2745.2005.01053.x"
    ),
)


def run(study: Study, options: Options) -> None:
    chosen = Selection(study, options, with_stems=False)
    sample = with_conditions(study, options, chosen, annual_steps(study, options, chosen))
    fit = fit_model(study, options, sample)

    draws = tables.parameter_draws(fit)
    groups, survival = tables.survival_draws(fit, sample, options)
    ratio = tables.ratio_draws(draws)
    parameters, germination = tables.parameters(fit, draws), tables.germination(fit)
    checks = tables.predictive_check(fit, options.seed)
    diagnostics = tables.diagnostics(fit, options, parameters, germination)
    steps = sample.steps[["transect", "quadrat", "from_census", "to_census", *COUNTS]]

    study.table(
        "parameters", parameters, "The posterior, with 95% limits. Effects are on the log odds of survival."
    )
    study.table(
        "survival", tables.survival(groups, survival), "Annual survival in a typical transect and year."
    )
    study.table(
        "variation", tables.variation(ratio), "How much more survival varies among years than transects."
    )
    study.table("predictive_check", checks, "Real against simulated counts; p near 0 or 1 shows misfit.")
    study.table("diagnostics", diagnostics, "The sampler's health, over every parameter.")
    study.table(
        "years",
        tables.years(fit, sample.steps),
        "Survival of the seedlings counted in each year.",
        detail=True,
    )
    study.table("densities", tables.densities(sample), "Seedlings counted per quadrat.", detail=True)
    study.table("germination", germination, "New seedlings per quadrat, found or not.", detail=True)
    study.table("transitions", steps.join(sample.conditions), "The counts that were analysed.", detail=True)
    study.figure_data.update(
        conditions=options.conditions,
        effects=[*fit.terms[1:], "old"],
        draws=draws,
        survival=survival,
        ratio=ratio,
    )

    if fit.posterior:
        by_term = parameters.set_index("term", drop=False)
        cautions.warn_of_sampler(study, diagnostics.iloc[0])
        if draws["find"] is not None:
            cautions.warn_of_find(study, fit.posterior, by_term.loc["find"])
        cautions.warn_of_effects(study, by_term.loc[[*fit.terms, "old"]], options.prior_effect_sd)
        cautions.warn_of_misfit(study, checks)
