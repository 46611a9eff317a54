# Every run uses these, through profiles/default.
keep-going: true          # one variant's failure does not stop the others
rerun-incomplete: true    # go on after a kill
nolock: true              # the workflow's own lock is released when a run is killed
rerun-triggers: mtime     # file names already hash the settings, the inputs and the code
scheduler: greedy
