# RTS-GMLC in every hour, where batteries and gas plants compete with lines.
# Their costs are assumed, and far below the market's, so that some of them pay.
name: gmlc_storage
case: ../cases/gmlc/gmlc.m
generation_cost: linear
candidates:
  lines: ../cases/gmlc/lines.csv
  storage: ../cases/gmlc/storage.csv
  plants: ../cases/gmlc/plants.csv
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
solver: {gap: 0.02, time_limit_s: 840}
report: {coordinates: ../cases/gmlc/coordinates.csv}
