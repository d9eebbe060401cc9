title: A nowcast of a SIMULATED economy
note: >-
  All these data are simulated, and describe no real economy. Output is quarterly, and six other
  series are monthly. Each is released with its own delay, and revised once.
data:
  frequency: mixed
groups:
  industry: [production, orders]
  labour: [jobs, hours]
  households: [sales, incomes]
  national_accounts: [output]
nowcast:
  target: output
  vintages: ../../resources/data/simulated_vintages
