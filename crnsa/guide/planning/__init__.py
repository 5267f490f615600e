"""How `crnsa init` plans a study. Effort is counted and never timed, so that one model gets the
same plan on every machine."""
