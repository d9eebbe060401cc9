# Grassi, Jungbacker and Koopman: a world factor and six regional ones, by maximum likelihood.
defaults: 1
title: World and regional business cycles
note: >-
  The study's main fit penalises the likelihood, to keep the factors distinct; the paper does not.
  In that fit the world factor is weak, and oil exporters lead it. Much of what the regions have in
  common shows as correlation between their factors, and not as a world share. The world factor of
  the variant 60-countries is much closer to average growth.
data:
  source: pwt-6.2-gdp
  sample: [1950, 2004]
  transform: growth
  seasonal: keep
  standardize: true
model:
  kind: ml
  factors:
    world: all
    north_america: north_america
    latin_america: latin_america
    europe: europe
    asia_developed: asia_developed
    asia_developing: asia_developing
    africa: africa
  # Not in the paper. Without it, four of the seven factors are one curve: see the variant full-var.
  penalty: {spillover_sd: 0.2, error_df: 1}
optimizer: {starts: 40, seed: 1}
published:
  shares:
    file: ../../resources/published/grassi_table3_1950_2004.csv
    title: Table 3 of Grassi, Jungbacker and Koopman
    note: >-
      The paper's table is not a maximum of this likelihood: its world shares imply a mean
      correlation of 0.21 between countries of different regions, and the data have 0.10. So expect
      its regional shares here, and not its world shares. It gives no likelihood to compare, and it
      counts 879 parameters for 146 countries and 361 for 60, where this model has 633 and 289.
figures:
  shading:
    US recessions (NBER): [
      [1953-08, 1954-05], [1957-09, 1958-04], [1960-05, 1961-02], [1970-01, 1970-11],
      [1973-12, 1975-03], [1980-02, 1980-07], [1981-08, 1982-11], [1990-08, 1991-03],
      [2001-04, 2001-11],
    ]
    global recessions as dated in the paper: [[1990, 1993], [1998, 1998], [2001, 2002]]
variants:
  # The paper's 1960-1990 panels hold 31 growth rates, so they need the level of 1959.
  1960-1990:
    data: {sample: [1959, 1990]}
    # On so few years, 0.2 leaves the European and African factors correlated at 0.72.
    model: {penalty: {spillover_sd: 0.05}}
  60-countries:
    data: {sample: [1959, 1990], series: kose}
    optimizer: {starts: 20}
    published: {shares: {file: ../../resources/published/grassi_table3_1960_1990.csv}}
  # The paper's model as it is written. Its best fit is degenerate, and its report says so.
  full-var:
    on_request: true
    model: {penalty: null}
    optimizer: {starts: 100}
    published: {shares: {}}
  unrestricted:
    on_request: true
    model: {factors: 7, penalty: null}
    optimizer: {starts: 20, iterations: 10000}
  # Not in the paper: uncorrelated factors, for which its equation 14 holds as written.
  diagonal:
    on_request: true
    model: {var: diagonal, penalty: null}
    published: {shares: {}}
  bayes:
    on_request: true
    model: {kind: bayes, loadings: constant, volatility: constant, penalty: null} # as in the paper
    decomposition: {rescale_factors: true}
    sampler: {warmup: 10000, draws: 300000, thin: 300, start: guided}
groups:
  # Cambodia (KHM) is in Latin America, as in the paper's Table 1.
  north_america: [
    USA, MEX, CAN,
  ]
  latin_america: [
    BRA, ARG, BOL, KHM, CHL, COL, CUB, JAM, PER, PRY, URY, VEN, ATG, BLZ, BRB, CRI, DMA, DOM,
    ECU, SLV, GRD, GTM, HND, NIC, PAN, BHS, BMU, HTI, ANT, PRI, TTO, SUR,
  ]
  europe: [
    GER, FRA, GBR, ITA, SWE, CHE, ESP, PRT, NOR, NLD, LUX, IRL, ISL, GRC, FIN, DNK, BEL, AUT,
    CYP, MLT,
  ]
  asia_developed: [
    JPN, CHN, TWN, HKG, AUS, NZL, MYS, TUR, SGP, THA, KOR, ARE, SAU, KWT, QAT, ISR,
  ]
  asia_developing: [
    PHL, IDN, PRK, BRN, LAO, MAC, PNG, KIR, WSM, SLB, TON, VUT, FSM, IND, PAK, LKA, MUS, IRN,
    JOR, BGD, IRQ, NPL, OMN, BHR, BTN, MDV, MNG, SYR,
  ]
  africa: [
    ZAF, EGY, MAR, NGA, DZA, CAF, CIV, ETH, MDG, RWA, SEN, SOM, TUN, UGA, CMR, BWA, BEN, BDI,
    BFA, TCD, COM, ZAR, COG, GNQ, GAB, GMB, GHA, GIN, GNB, KEN, LBR, LSO, MWI, MLI, MRT, NAM,
    NER, CPV, MOZ, STP, SLE, SWZ, TZA, TGO, ZMB, ZWE, SDN,
  ]
  # The countries of Kose, Otrok and Whiteman (2003).
  kose: [
    USA, MEX, CAN, BRA, ARG, BOL, CHL, COL, JAM, PER, PRY, URY, VEN, CRI, DOM, ECU, SLV, GTM,
    HND, PAN, TTO, GER, FRA, GBR, ITA, SWE, CHE, ESP, PRT, NOR, NLD, LUX, IRL, ISL, GRC, FIN,
    DNK, BEL, AUT, JPN, HKG, AUS, NZL, MYS, SGP, THA, KOR, PHL, IDN, IND, PAK, LKA, BGD, ZAF,
    MAR, CIV, SEN, CMR, KEN, ZWE,
  ]
