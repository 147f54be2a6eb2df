template:
  bootstrap: 5

reference:
  - title: Fit
    contents: [vcbart, vcbart_prior, extend, vcbart-hazards, vcbart-surveys, vcbart_shards]
  - title: Check
    contents: [summary.vcbart, vcbart_guards, vcbart_checks, kfold.vcbart]
  - title: Does an effect vary, and with what?
    contents: [coef_variation, modifier_selection, variable_roles]
  - title: How large is it, and for whom?
    contents: [coef_draws, coef_average, coef_partial, coef_subgroups, vcbart-robust, plot.vcbart]
  - title: Predictions and the usual methods
    contents:
      [predict.vcbart, adjusted_survival, vcbart-effects, vcbart-methods, vcbart-stats, vcbart-groups]
  - title: Other packages
    contents: [vcbart-draws, vcbart-summaries, vcbart-emmeans, vcbart-marginaleffects]
  - title: The matrix interface
    contents: [VCBART_ind, predict.vcbart_matrix, predict_betas]
  - title: Simulated data and saved fits
    contents: [simulate_vcbart, vcbart-object]

articles:
  - title: Guides
    navbar: ~
    contents:
      [fastVCBART, variation, maps, outcomes, extensions, treatments, surveys, shards, moving]
  - title: Reference
    navbar: Reference
    contents: [model, benchmarks]
