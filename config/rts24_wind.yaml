# The 24-bus system with a wind farm, a retirement, and a data centre that may or may not come.
name: rts24_wind
case: ../cases/rts24/rts24.m
generation_cost: linear
candidates: {lines: ../cases/rts24/lines.csv}
forecast: ../cases/rts24/forecast.csv
stages:
  - {years: 5, budget_musd: 80}
  - {years: 5}
blocks:
  still_evening: {load: 1.0, hours: 1760, availability: {wind: 0.1}}
  breezy_day: {load: 0.8, hours: 4000, availability: {wind: 0.4}}
  windy_night: {load: 0.6, hours: 3000, availability: {wind: 0.9}}
futures:
  quiet: {probability: 0.6}
  data_centre: {probability: 0.4, forecast: ../cases/rts24/data_centre.csv}
unserved_price_per_mwh: 5000
security:
  emergency_rating: 1.1
  fixed_generators: [23, 24]
  groups:
    bus_12_tower: ["12-13", "12-23"]
