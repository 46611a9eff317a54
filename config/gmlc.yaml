# RTS-GMLC in all 8,784 hours of 2020, grown by 40%. The data's notice is ../cases/gmlc/NOTICE.md.
name: gmlc
case: ../cases/gmlc/gmlc.m
generation_cost: linear
candidates: {lines: ../cases/gmlc/lines.csv}
stages:
  - {years: 20, load_scale: 1.4, generation_scale: 1.5}
profiles: ../cases/gmlc/year.csv
security:
  new_lines: false
  dclines: false
  emergency_rating: rate_b
  # Steam, nuclear, hydro, wind and solar units.
  fixed_generators: [
    3, 4, 7, 8, 14, 15, 16, 17, 19, 20, 26, 29, 30, 38, 41, 42, 43, 58, 59, 60, 61, 62, 66, 74, 77, 78,
    79, 80, 81, 82, 83, 84, 85, 86, 87, 88, 89, 90, 91, 92, 93, 94, 95, 96, 97, 98, 99, 100, 101, 102,
    103, 104]
solver: {time_limit_s: 600}
report: {coordinates: ../cases/gmlc/coordinates.csv}
