# The model of Del Negro and Otrok (2008) for the same 19 countries, on bundled annual data.
defaults: 1
title: The Great Moderation in 19 countries, annual data
data:
  source: pwt-9.1-gdp
  series: [USA, JPN, CAN, AUS, NZL, GBR, AUT, BEL, DNK, FIN, FRA, DEU, IRL, ITA, SWE, NLD, NOR, CHE, ESP]
  sample: [1950, 2017]
  transform: growth
  seasonal: keep
groups:
  europe: [GBR, AUT, BEL, DNK, FIN, FRA, DEU, IRL, ITA, SWE, NLD, NOR, CHE, ESP]
  g7: [USA, JPN, CAN, GBR, FRA, DEU, ITA]
  euro: [AUT, BEL, FIN, FRA, DEU, IRL, ITA, NLD, ESP]
  not NZL, NOR, IRL: [USA, JPN, CAN, AUS, GBR, AUT, BEL, DNK, FIN, FRA, DEU, ITA, SWE, NLD, CHE, ESP]
model:
  factors: {world: all, europe: europe}
  lags: {factor: 2, idiosyncratic: 1}
  priors:
    preset: del-negro-otrok
    # A year's step in log volatility is four of the paper's quarterly steps of 0.025. The loadings'
    # step stays: it would double too, but annual growth has about half the spread.
    volatility_drift: {scale: 0.05}
sampler: {start: guided}
analysis:
  dates: [1951, 1970, 1980, 1990, 2005, 2017]
  groups: [g7, all, europe, euro, "not NZL, NOR, IRL"]
  series: [USA, JPN]
variants: # the checks of section 2.3: tighter priors on the loadings, a looser one on the volatilities
  drift-df-0.25:
    <<: &check {on_request: true, scouts: {count: 0}, analysis: {skip: [realised, specification]}}
    model: {priors: {loading_drift: {df_share: 0.25}}}
  drift-df-0.5: {<<: *check, model: {priors: {loading_drift: {df_share: 0.5}}}}
  drift-df-1: {<<: *check, model: {priors: {loading_drift: {df_share: 1}}}}
  drift-scale-0.05: {<<: *check, model: {priors: {loading_drift: {scale: 0.05}}}}
  volatility-df-0.5: {<<: *check, model: {priors: {volatility_drift: {df_share: 0.5}}}}
