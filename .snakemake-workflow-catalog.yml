usage:
  mandatory-flags:
    desc: The study to run. Without it, config/config.yaml is run.
    flags: --configfile config/config.yaml
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
