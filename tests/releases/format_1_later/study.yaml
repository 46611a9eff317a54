case: toy.m
generation_cost: linear
candidates:
  lines: lines.csv
  cvsr: cvsr.csv
  upgrades: upgrades.csv
  phase_shifters: phase_shifters.csv
  dclines: dclines.csv
stages:
- years: 5
blocks:
  peak:
    load: 1.0
    hours: 1000
solver:
  gap: 0.0001
name: old
life_years: 40
upkeep_share: 0.01
security:
  unfixable: set_aside
  outages: all
  short_term_rating: 1.25
  files:
  - list.con
  interfaces:
    east:
      branches:
      - 2
      - 3
      - line:1-3
      limit_mw: 250
variants:
  in_ac:
    security:
      ac: true
    candidates:
      upgrades: null
      dclines: null
  hours:
    profiles: year.csv
    security:
      monitored:
        exclude:
        - 1
