# The model of great-moderation through 2021Q2, with Stock and Watson's (2016) outliers.
title: 19 countries through the pandemic
data:
  source: oecd-qna-2021
  series: [USA, JPN, CAN, AUS, NZL, GBR, AUT, BEL, DNK, FIN, FRA, DEU, IRL, ITA, SWE, NLD, NOR, CHE, ESP]
  sample: [1970Q1, 2021Q2]
  transform: growth
groups:
  europe: [GBR, AUT, BEL, DNK, FIN, FRA, DEU, IRL, ITA, SWE, NLD, NOR, CHE, ESP]
  g7: [USA, JPN, CAN, GBR, FRA, DEU, ITA]
model:
  factors: {world: all, europe: europe}
  errors: outlier-robust
  lags: {factor: 3, idiosyncratic: 2}
  priors: del-negro-otrok
sampler: {chains: 4, warmup: 4000, draws: 60000, thin: 60, seed: 1}
variants:
  robust-2019:
    data: {sample: [1970Q1, 2019Q4]}
  normal:
    model: {errors: normal}
  masked:
    data: {mask: [[2020Q1, 2020Q4]]}
    model: {errors: normal}
  normal-2019:
    data: {sample: [1970Q1, 2019Q4]}
    model: {errors: normal}
