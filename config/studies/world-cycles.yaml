# In the manner of Kose, Otrok and Whiteman (2003): output, consumption and investment in 60
# countries, with a world factor, six regional factors and a factor for each country.
defaults: 1
title: World, regional and country cycles in 60 countries
data:
  source: pwt-6.2-aggregates
  transform: growth
  seasonal: keep
sampler: {chains: 4, warmup: 10000, draws: 500000, thin: 500, seed: 1, start: guided}
# With 180 series and 43 years, the prior on the loadings sets the scale of the broad factors.
decomposition: {rescale_factors: true}
model:
  loadings: constant
  volatility: constant
  factors:
    world: all
    north_america: north_america
    latin_america: latin_america
    europe: europe
    asia_developed: asia_developed
    asia_developing: asia_developing
    africa: africa
    USA: USA
    MEX: MEX
    CAN: CAN
    BRA: BRA
    ARG: ARG
    BOL: BOL
    CHL: CHL
    COL: COL
    JAM: JAM
    PER: PER
    PRY: PRY
    URY: URY
    VEN: VEN
    CRI: CRI
    DOM: DOM
    ECU: ECU
    SLV: SLV
    GTM: GTM
    HND: HND
    PAN: PAN
    TTO: TTO
    GER: GER
    FRA: FRA
    GBR: GBR
    ITA: ITA
    SWE: SWE
    CHE: CHE
    ESP: ESP
    PRT: PRT
    NOR: NOR
    NLD: NLD
    LUX: LUX
    IRL: IRL
    ISL: ISL
    GRC: GRC
    FIN: FIN
    DNK: DNK
    BEL: BEL
    AUT: AUT
    JPN: JPN
    HKG: HKG
    AUS: AUS
    NZL: NZL
    MYS: MYS
    SGP: SGP
    THA: THA
    KOR: KOR
    PHL: PHL
    IDN: IDN
    IND: IND
    PAK: PAK
    LKA: LKA
    BGD: BGD
    ZAF: ZAF
    MAR: MAR
    CIV: CIV
    SEN: SEN
    CMR: CMR
    KEN: KEN
    ZWE: ZWE
groups:
  north_america: [
    USA_output, USA_consumption, USA_investment,
    MEX_output, MEX_consumption, MEX_investment,
    CAN_output, CAN_consumption, CAN_investment,
  ]
  latin_america: [
    BRA_output, BRA_consumption, BRA_investment,
    ARG_output, ARG_consumption, ARG_investment,
    BOL_output, BOL_consumption, BOL_investment,
    CHL_output, CHL_consumption, CHL_investment,
    COL_output, COL_consumption, COL_investment,
    JAM_output, JAM_consumption, JAM_investment,
    PER_output, PER_consumption, PER_investment,
    PRY_output, PRY_consumption, PRY_investment,
    URY_output, URY_consumption, URY_investment,
    VEN_output, VEN_consumption, VEN_investment,
    CRI_output, CRI_consumption, CRI_investment,
    DOM_output, DOM_consumption, DOM_investment,
    ECU_output, ECU_consumption, ECU_investment,
    SLV_output, SLV_consumption, SLV_investment,
    GTM_output, GTM_consumption, GTM_investment,
    HND_output, HND_consumption, HND_investment,
    PAN_output, PAN_consumption, PAN_investment,
    TTO_output, TTO_consumption, TTO_investment,
  ]
  europe: [
    GER_output, GER_consumption, GER_investment,
    FRA_output, FRA_consumption, FRA_investment,
    GBR_output, GBR_consumption, GBR_investment,
    ITA_output, ITA_consumption, ITA_investment,
    SWE_output, SWE_consumption, SWE_investment,
    CHE_output, CHE_consumption, CHE_investment,
    ESP_output, ESP_consumption, ESP_investment,
    PRT_output, PRT_consumption, PRT_investment,
    NOR_output, NOR_consumption, NOR_investment,
    NLD_output, NLD_consumption, NLD_investment,
    LUX_output, LUX_consumption, LUX_investment,
    IRL_output, IRL_consumption, IRL_investment,
    ISL_output, ISL_consumption, ISL_investment,
    GRC_output, GRC_consumption, GRC_investment,
    FIN_output, FIN_consumption, FIN_investment,
    DNK_output, DNK_consumption, DNK_investment,
    BEL_output, BEL_consumption, BEL_investment,
    AUT_output, AUT_consumption, AUT_investment,
  ]
  asia_developed: [
    JPN_output, JPN_consumption, JPN_investment,
    HKG_output, HKG_consumption, HKG_investment,
    AUS_output, AUS_consumption, AUS_investment,
    NZL_output, NZL_consumption, NZL_investment,
    MYS_output, MYS_consumption, MYS_investment,
    SGP_output, SGP_consumption, SGP_investment,
    THA_output, THA_consumption, THA_investment,
    KOR_output, KOR_consumption, KOR_investment,
  ]
  asia_developing: [
    PHL_output, PHL_consumption, PHL_investment,
    IDN_output, IDN_consumption, IDN_investment,
    IND_output, IND_consumption, IND_investment,
    PAK_output, PAK_consumption, PAK_investment,
    LKA_output, LKA_consumption, LKA_investment,
    BGD_output, BGD_consumption, BGD_investment,
  ]
  africa: [
    ZAF_output, ZAF_consumption, ZAF_investment,
    MAR_output, MAR_consumption, MAR_investment,
    CIV_output, CIV_consumption, CIV_investment,
    SEN_output, SEN_consumption, SEN_investment,
    CMR_output, CMR_consumption, CMR_investment,
    KEN_output, KEN_consumption, KEN_investment,
    ZWE_output, ZWE_consumption, ZWE_investment,
  ]
  USA: [USA_output, USA_consumption, USA_investment]
  MEX: [MEX_output, MEX_consumption, MEX_investment]
  CAN: [CAN_output, CAN_consumption, CAN_investment]
  BRA: [BRA_output, BRA_consumption, BRA_investment]
  ARG: [ARG_output, ARG_consumption, ARG_investment]
  BOL: [BOL_output, BOL_consumption, BOL_investment]
  CHL: [CHL_output, CHL_consumption, CHL_investment]
  COL: [COL_output, COL_consumption, COL_investment]
  JAM: [JAM_output, JAM_consumption, JAM_investment]
  PER: [PER_output, PER_consumption, PER_investment]
  PRY: [PRY_output, PRY_consumption, PRY_investment]
  URY: [URY_output, URY_consumption, URY_investment]
  VEN: [VEN_output, VEN_consumption, VEN_investment]
  CRI: [CRI_output, CRI_consumption, CRI_investment]
  DOM: [DOM_output, DOM_consumption, DOM_investment]
  ECU: [ECU_output, ECU_consumption, ECU_investment]
  SLV: [SLV_output, SLV_consumption, SLV_investment]
  GTM: [GTM_output, GTM_consumption, GTM_investment]
  HND: [HND_output, HND_consumption, HND_investment]
  PAN: [PAN_output, PAN_consumption, PAN_investment]
  TTO: [TTO_output, TTO_consumption, TTO_investment]
  GER: [GER_output, GER_consumption, GER_investment]
  FRA: [FRA_output, FRA_consumption, FRA_investment]
  GBR: [GBR_output, GBR_consumption, GBR_investment]
  ITA: [ITA_output, ITA_consumption, ITA_investment]
  SWE: [SWE_output, SWE_consumption, SWE_investment]
  CHE: [CHE_output, CHE_consumption, CHE_investment]
  ESP: [ESP_output, ESP_consumption, ESP_investment]
  PRT: [PRT_output, PRT_consumption, PRT_investment]
  NOR: [NOR_output, NOR_consumption, NOR_investment]
  NLD: [NLD_output, NLD_consumption, NLD_investment]
  LUX: [LUX_output, LUX_consumption, LUX_investment]
  IRL: [IRL_output, IRL_consumption, IRL_investment]
  ISL: [ISL_output, ISL_consumption, ISL_investment]
  GRC: [GRC_output, GRC_consumption, GRC_investment]
  FIN: [FIN_output, FIN_consumption, FIN_investment]
  DNK: [DNK_output, DNK_consumption, DNK_investment]
  BEL: [BEL_output, BEL_consumption, BEL_investment]
  AUT: [AUT_output, AUT_consumption, AUT_investment]
  JPN: [JPN_output, JPN_consumption, JPN_investment]
  HKG: [HKG_output, HKG_consumption, HKG_investment]
  AUS: [AUS_output, AUS_consumption, AUS_investment]
  NZL: [NZL_output, NZL_consumption, NZL_investment]
  MYS: [MYS_output, MYS_consumption, MYS_investment]
  SGP: [SGP_output, SGP_consumption, SGP_investment]
  THA: [THA_output, THA_consumption, THA_investment]
  KOR: [KOR_output, KOR_consumption, KOR_investment]
  PHL: [PHL_output, PHL_consumption, PHL_investment]
  IDN: [IDN_output, IDN_consumption, IDN_investment]
  IND: [IND_output, IND_consumption, IND_investment]
  PAK: [PAK_output, PAK_consumption, PAK_investment]
  LKA: [LKA_output, LKA_consumption, LKA_investment]
  BGD: [BGD_output, BGD_consumption, BGD_investment]
  ZAF: [ZAF_output, ZAF_consumption, ZAF_investment]
  MAR: [MAR_output, MAR_consumption, MAR_investment]
  CIV: [CIV_output, CIV_consumption, CIV_investment]
  SEN: [SEN_output, SEN_consumption, SEN_investment]
  CMR: [CMR_output, CMR_consumption, CMR_investment]
  KEN: [KEN_output, KEN_consumption, KEN_investment]
  ZWE: [ZWE_output, ZWE_consumption, ZWE_investment]
