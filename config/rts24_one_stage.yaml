# The congested IEEE 24-bus system over five years.
name: rts24_one_stage
case: ../cases/rts24/rts24.m
generation_cost: linear
candidates: {lines: ../cases/rts24/lines.csv, cvsr: ../cases/rts24/cvsr.csv}
discount_rate: 0.05
stages:
  - {years: 5}
blocks:
  peak: {load: 1.0, hours: 1760}
  normal: {load: 0.8, hours: 4000}
  low: {load: 0.6, hours: 3000}
security:
  new_lines: false  # as in the paper
  outages: all
  emergency_rating: 1.1
  fixed_generators: [23, 24]  # the two nuclear units
solver: {gap: 1.0e-5}
variants:
  lines_only: {candidates: {cvsr: null}}
  with_cvsr: {}
  lines_only_intact: {candidates: {cvsr: null}, security: {outages: none}}
  with_cvsr_intact: {security: {outages: none}}
