# Makes the files in resources/data/ from Debian's r-cran-pwt and r-cran-pwt9.
# Run from the project's root: Rscript resources/make_extracts.R

# One column of a Penn World Table as years by countries.
wide <- function(table, values, countries, years) {
  keys <- paste(table$isocode, table$year)
  sapply(countries, function(country) values[match(paste(country, years), keys)])
}

save <- function(values, years, name) {
  frame <- data.frame(period = years, signif(values, 8), check.names = FALSE)
  write.csv(frame, file.path("resources/data", name), row.names = FALSE, quote = FALSE, na = "")
}

table <- pwt9::pwt9.1
countries <- c(
  "USA", "JPN", "CAN", "AUS", "NZL", "GBR", "AUT", "BEL", "DNK", "FIN",
  "FRA", "DEU", "IRL", "ITA", "SWE", "NLD", "NOR", "CHE", "ESP"
)
save(wide(table, table$rgdpna, countries, 1950:2017), 1950:2017, "pwt91_gdp.csv")

# kc and ki are consumption and investment in per cent of rgdpl, real GDP a head.
table <- pwt::pwt6.2
regions <- read.csv("resources/world_regions.csv")
countries <- regions$series[regions$in_kose_sample == "True"]
shares <- list(output = 100, consumption = table$kc, investment = table$ki)
parts <- lapply(names(shares), function(name) {
  part <- wide(table, table$rgdpl * shares[[name]] / 100, countries, 1960:2003)
  colnames(part) <- paste(countries, name, sep = "_")
  part
})
by_country <- order(rep(seq_along(countries), length(parts)))
save(do.call(cbind, parts)[, by_country], 1960:2003, "pwt62_aggregates.csv")
save(wide(table, table$rgdpl, regions$series, 1950:2004), 1950:2004, "pwt62_gdp.csv")
