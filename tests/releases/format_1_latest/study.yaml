case: toy.m
generation_cost: linear
candidates:
  lines: lines.csv
  substations: substations.csv
  plants: plants.csv
  storage: storage.csv
stages:
- years: 2
- years: 3
  load_scale: 1.1
  carbon_price_per_t: 20
blocks:
  peak:
    load: 1.0
    hours: 1000
solver:
  gap: 0.0001
forecast: forecast.csv
buses: buses.csv
storage: stores.csv
generators: co2.csv
name: old
storage_cycle_hours: 4
variants:
  stores:
    profiles: year.csv
  rebuild:
    candidates:
      storage: null
    storage: null
    cost_scale:
      line: 100
    questions:
      alternatives: 1
      replan: true
      benefits: true
      headroom: all
