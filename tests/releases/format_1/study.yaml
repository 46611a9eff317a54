name: old
case: grid.m
candidates: {lines: lines.csv, cvsr: cvsr.csv}
forecast: forecast.csv
stages:
  - {years: 2}
  - {years: 3, load_scale: 1.1, budget_musd: 100}
blocks:
  peak: {load: 1.0, hours: 1000}
  low: {load: 0.6, hours: 3000}
futures:
  slow: {probability: 0.6, load_scale: 0.9}
  fast: {probability: 0.4}
security: {emergency_rating: 1.1, new_lines: true}
solver: {gap: 1.0e-6}
variants:
  lines_only: {candidates: {cvsr: null}, security: {outages: {worst: 3}}}
  with_cvsr: {}
