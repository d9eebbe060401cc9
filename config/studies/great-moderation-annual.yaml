# The model of Del Negro and Otrok (2008) for the same 19 countries, on bundled annual data.
title: The Great Moderation in 19 countries, annual data
data:
  source: pwt-9.1-gdp
  sample: [1950, 2017]
  transform: growth
groups:
  europe: [GBR, AUT, BEL, DNK, FIN, FRA, DEU, IRL, ITA, SWE, NLD, NOR, CHE, ESP]
model:
  factors: {world: all, europe: europe}
  lags: {factor: 2, idiosyncratic: 1}
  priors:
    preset: del-negro-otrok
    # A year's step in log volatility is four of the paper's quarterly steps of 0.025. The loadings'
    # step stays: it would double too, but annual growth has about half the spread.
    volatility_drift: {scale: 0.05}
sampler: {chains: 4, warmup: 2000, draws: 80000, thin: 80, seed: 1}
