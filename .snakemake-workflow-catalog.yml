usage:
  mandatory-flags:
    desc: >-
      Install the comove package beside Snakemake, and list the studies to run under `studies` in
      config/config.yaml.
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
