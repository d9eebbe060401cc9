# Del Negro and Otrok (2008), on OECD data where they used the IMF's.
defaults: 1
title: The Great Moderation in 19 countries
data:
  source: oecd-qna-2021
  series: [USA, JPN, CAN, AUS, NZL, GBR, AUT, BEL, DNK, FIN, FRA, DEU, IRL, ITA, SWE, NLD, NOR, CHE, ESP]
  sample: [1970Q1, 2005Q4]
  transform: growth
  seasonal: keep
  outliers:
    - {series: DEU, period: 1991Q1, replace: median} # reunification
groups:
  europe: [GBR, AUT, BEL, DNK, FIN, FRA, DEU, IRL, ITA, SWE, NLD, NOR, CHE, ESP]
  g7: [USA, JPN, CAN, GBR, FRA, DEU, ITA]
  euro: [AUT, BEL, FIN, FRA, DEU, IRL, ITA, NLD, ESP]
  not NZL, NOR, IRL: [USA, JPN, CAN, AUS, GBR, AUT, BEL, DNK, FIN, FRA, DEU, ITA, SWE, NLD, CHE, ESP]
model:
  factors: {world: all, europe: europe}
  lags: {factor: 3, idiosyncratic: 2}
  priors: del-negro-otrok
sampler: {start: guided}
analysis:
  dates: [1970Q2, 1980Q1, 1985Q1, 1990Q1, 1995Q1, 2005Q4]
  groups: [g7, all, europe, euro, "not NZL, NOR, IRL"]
  series: [USA, JPN]
published:
  variance_dates:
    file: ../../resources/published/del_negro_otrok_2008_table1.csv
    title: Table 1 of Del Negro and Otrok (2008)
    note: &why >-
      Only the cells that were legible in the paper's text are compared. It used IMF data of an
      earlier vintage. The OECD's figures of 2021 are revised, and its early quarters look
      interpolated for New Zealand, Spain, Belgium, Ireland and Switzerland. The paper's bands look
      like shortest intervals, and ours are equal-tailed.
  share_dates:
    file: ../../resources/published/del_negro_otrok_2008_table2.csv
    title: Table 2 of Del Negro and Otrok (2008)
    note: *why
variants: # the checks of section 2.3: tighter priors on the loadings, a looser one on the volatilities
  drift-df-0.25:
    <<: &check {on_request: true, scouts: {count: 0}, analysis: {skip: [realised, specification]}}
    model: {priors: {loading_drift: {df_share: 0.25}}}
  drift-df-0.5: {<<: *check, model: {priors: {loading_drift: {df_share: 0.5}}}}
  drift-df-1: {<<: *check, model: {priors: {loading_drift: {df_share: 1}}}}
  drift-scale-0.05: {<<: *check, model: {priors: {loading_drift: {scale: 0.05}}}}
  volatility-df-0.5: {<<: *check, model: {priors: {volatility_drift: {df_share: 0.5}}}}
  # Not in the paper. Its scouts show which modes are left when outliers are allowed for.
  robust: {on_request: true, model: {errors: outlier-robust}}
  # The tables above describe the paper's mode. This scores all that the scouts find.
  best: {on_request: true, sampler: {start: best}}
