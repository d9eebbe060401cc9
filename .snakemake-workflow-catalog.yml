usage:
  mandatory-flags:
    desc: >-
      Install the comove package beside Snakemake, from a clone of this repository, and list the
      studies to run under `studies` in config/config.yaml. With these flags, one study's failed
      check does not hold up the others, and the same command goes on after an interruption.
    flags: --keep-going --rerun-incomplete --nolock
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
