case: pglib:case3022_goc
generation_cost: piecewise
candidates: {lines: lines.csv}
discount_rate: 0.05
stages:
- {years: 5}
blocks:
  peak: {load: 1.0, hours: 1760}
  normal: {load: 0.8, hours: 4000}
  low: {load: 0.6, hours: 3000}
security:
  new_lines: false
  outages: all
  unfixable: set_aside
  emergency_rating: 1.1
  short_term_rating: 1.3
