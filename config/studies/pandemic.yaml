# The model of great-moderation through 2021Q2, with Stock and Watson's (2016) outliers.
defaults: 1
title: 19 countries through the pandemic
data:
  source: oecd-qna-2021
  series: [USA, JPN, CAN, AUS, NZL, GBR, AUT, BEL, DNK, FIN, FRA, DEU, IRL, ITA, SWE, NLD, NOR, CHE, ESP]
  sample: [1970Q1, 2021Q2]
  transform: growth
  seasonal: keep
groups:
  europe: [GBR, AUT, BEL, DNK, FIN, FRA, DEU, IRL, ITA, SWE, NLD, NOR, CHE, ESP]
  g7: [USA, JPN, CAN, GBR, FRA, DEU, ITA]
model:
  factors: {world: all, europe: europe}
  errors: outlier-robust
  lags: {factor: 3, idiosyncratic: 2}
  priors:
    preset: del-negro-otrok
    # The 2008 paper's tightest. Under looser ones, the variant `masked` fails the check.
    loading_drift: {df_share: 1, scale: 0.05}
sampler: {start: guided}
analysis:
  dates: [1970Q2, 1985Q1, 2005Q4, 2015Q1, 2019Q4, 2021Q2]
  periods: [[1970Q2, 1984Q4], [1985Q1, 2007Q4], [2008Q1, 2019Q4], [2020Q1, 2021Q2]]
forecast: {horizon: 8}
revisions:
  span: [2015Q1, 2019Q4]
  pairs: [[normal, normal-2019], [masked, normal-2019], [baseline, normal-2019], [baseline, robust-2019]]
evaluation:
  origins: [2004Q4, 2021Q1]
  horizons: [1, 4]
  variants: [normal, constant-volatility, constant]
  periods: {to 2019: [2005, 2019], from 2020: [2020, 2021]}
  sampler: {chains: 2, warmup: 500, draws: 1500, thin: 5}
variants:
  robust-2019:
    <<: &brief {forecast: null, analysis: {skip: [change, realised, specification], dates: null}}
    data: &to-2019 {sample: [1970Q1, 2019Q4]}
    sampler: {start: best} # from the usual start, its chains cross to another mode
  normal: &normal
    <<: *brief
    model: {errors: normal}
    scouts: {count: 0}
  normal-2019: {<<: *normal, data: *to-2019}
  masked: {<<: *normal, data: {mask: [[2020Q1, 2020Q4]]}}
  # These two are here for the evaluation.
  constant-volatility: {<<: *normal, on_request: true, model: {errors: normal, volatility: constant}}
  constant: {<<: *normal, on_request: true, model: {errors: normal, volatility: constant, loadings: constant}}
