# Ritschl, Sarferaz and Uebele (2008), on the Nelson-Plosser series as a stand-in for their 53.
defaults: 1
title: US real activity since 1867, on stand-in data
note: >-
  The Nelson-Plosser series are a stand-in for the 53 of Ritschl, Sarferaz and Uebele, which are not
  bundled. They end in 1988, none is agricultural, and before 1890 the only real one is industrial
  production, so the early cycle rests on it alone. Two of the four real series are of the labour
  market, and the factor leans towards them. The prior on the error variances is firmer than the
  paper's, under which the factor is the employment series: see the variant paper-prior. The GNP
  estimates of Romer, of Balke and Gordon and of Kuznets are absent, so the paper's comparisons with
  them are not repeated here.
data:
  source: nelson-plosser
  series: real
  sample: [1867, 1988]
  transform: hp
  seasonal: keep
  standardize: true
groups:
  real: [industrial_production, employment, unemployment, real_wages]
  nominal: [wages, consumer_prices, deflator, money, stock_prices, bond_yield]
  ten: [
    industrial_production, employment, unemployment, real_wages,
    wages, consumer_prices, deflator, money, stock_prices, bond_yield,
  ]
  labour: [employment, unemployment, real_wages, wages]
  prices: [wages, consumer_prices, deflator]
model:
  factors: {activity: all}
  intercept: false
  volatility: constant
  lags: {factor: 8, idiosyncratic: 1}
  priors:
    preset: ritschl-sarferaz-uebele
    # As if 30 errors of half a series' standard deviation had been seen. The paper has 6 of 0.013.
    error_variance: {scale: 0.5, df: 30}
signs: {activity: industrial_production}
sampler: {start: constant}
reference:
  source: [us-gdp, nelson-plosser]
  series: [real_gdp, real_gnp]
  sample: [null, 1988]
  window: [1946, 1995]
analysis:
  periods:
    prewar: [1867, 1913]
    1914-29: [1914, 1929]
    1930s: [1930, 1939]
    postwar: [1946, 1995]
    1950s: [1950, 1959]
    1960s: [1960, 1969]
    1970s: [1970, 1979]
    from 1980: [1980, 1995]
  ratios: [[postwar, prewar], [1914-29, prewar]]
  overlay: [loose]
  skip: [change, realised, specification]
figures:
  zoom: [[1867, 1929], [1929, 1949]]
published:
  volatility_variants:
    file: ../../resources/published/ritschl_volatility.csv
    title: Tables 1, 2 and A-2 of Ritschl, Sarferaz and Uebele (2008)
    note: >-
      The data are a stand-in, so agreement is not to be expected: the paper's panel is heavy in
      crops and minerals, is complete from 1867, and runs to 1995. Its shorter samples have all 53
      series and other estimates of GNP for their scale. Our prior on the errors is firmer than the
      paper's.
variants:
  constant:
    model: &constant {loadings: constant}
  loose:
    model: {priors: {loading_drift: {df: 1}}}
  # The paper's prior lets an error variance fall almost to zero, and the factor becomes employment.
  paper-prior:
    on_request: true
    model: {priors: {error_variance: null}}
  all: &all
    on_request: true
    data: {series: ten}
  all-constant: {<<: *all, model: *constant}
  # The study's prior on the errors, held with the paper's 6 degrees of freedom. The variants on
  # other subsets and samples use this one.
  firm-errors: &firm
    on_request: true
    model: &firm-model {priors: {error_variance: {df: 6}}}
  nominal: &nominal
    <<: *firm
    data: {series: nominal}
    signs: {activity: consumer_prices}
    reference: {series: [consumer_prices]}
  nominal-constant: {<<: *nominal, model: &firm-constant {<<: [*firm-model, *constant]}}
  labour: {<<: *firm, data: {series: labour}, signs: {activity: employment}}
  prices: {<<: *nominal, data: {series: prices}}
  to-1929: &to-1929
    <<: *firm
    data: {sample: [1867, 1929]}
    reference: {series: [real_gnp], window: [1909, 1929]}
  to-1929-constant: {<<: *to-1929, model: *firm-constant}
  to-1939: &to-1939
    <<: *firm
    data: {sample: [1867, 1939]}
    reference: {window: [1930, 1939]}
  to-1939-constant: {<<: *to-1939, model: *firm-constant}
  differences: {<<: *all, data: {transform: difference, log: true}}
  baxter-king: {<<: *all, data: {transform: baxter-king}}
  christiano-fitzgerald: {<<: *all, data: {transform: christiano-fitzgerald}}
